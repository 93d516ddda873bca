package view

import (
	"slices"

	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/switching"
)

// Visible converts those of a list that the user may see.
func Visible[C switching.Change, To any](v View, list []C, convert func(C) To) (converted []To) {
	for _, change := range list {
		if v.Filter(change) != nil {
			converted = append(converted, convert(change))
		}
	}
	return converted
}

// Filter returns as much of a change as the user may see, or nil.
func (v View) Filter(change switching.Change) switching.Change {
	radios, isRadios := change.(switching.RadioChange)
	if !isRadios || v.See == nil {
		if !isRadios && !v.shows(change) {
			return nil
		}
		return change
	}
	radios = slices.DeleteFunc(slices.Clone(radios), func(r switching.Radio) bool { return !v.SeesLine(r.Line) && !v.SeesLine(r.PreviousLine) })
	if len(radios) == 0 {
		return nil
	}
	return radios
}

// SeesLine reports whether the user may see a line, with its trains, radios and stations.
func (v View) SeesLine(id switching.LineID) bool { return v.OnLine(switching.See, id) }

// SeesGroup reports whether the user may see a group of the directory.
func (v View) SeesGroup(g directory.Group) bool {
	return v.sees(g.LineIDs(), g.Number)
}

func (v View) sees(lines []switching.LineID, groups ...switching.Number) bool {
	return v.InGroups(switching.See, groups, lines)
}

func (v View) isOwn(desk switching.Number) bool { return desk != 0 && desk == v.Desk }

// shows is false for a kind of change that it does not know, so a new kind is hidden until it is added.
func (v View) shows(change switching.Change) bool {
	switch c := change.(type) {
	case switching.DeskStatus:
		return true
	case switching.Alarm:
		return c.Line == 0 || v.SeesLine(c.Line)
	case switching.LineStatus:
		return v.SeesLine(c.ID)
	case switching.TrainChange:
		return v.SeesLine(c.Line)
	case switching.Activity:
		return v.sees([]switching.LineID{c.Line}, c.To)
	case switching.Call:
		return v.sees(c.Lines, c.Groups...) || slices.ContainsFunc(c.Desks, v.isOwn)
	case switching.Message:
		return v.showsMessage(c)
	case switching.Incident:
		return v.See == nil || len(v.See.Groups) > 0 || v.sees(c.Lines) // it decides whether those groups can be commanded
	case switching.Emergency:
		return c.Alerts(v.Operator)
	case switching.Patch:
		return v.sees(c.Lines, c.Groups...)
	case switching.DynamicGroup:
		return v.sees(c.Lines, c.Number) || c.CreatedBy == v.User
	case switching.Regrouping:
		return v.SeesLine(c.Line)
	case switching.MonitorList:
		return v.isOwn(c.Desk) || v.See == nil
	case switching.ConsoleWatch:
		return v.SeesLine(c.Line)
	case switching.Terminal:
		return v.SeesLine(c.Line)
	case switching.FieldTopology:
		return v.SeesLine(c.Line)
	case switching.FieldMessage:
		return v.OnLine(switching.Hear, c.Line)
	case switching.Task:
		return v.OnLine(switching.Hear, c.Line)
	case switching.GroupHearing:
		return v.sees(append(Each(c.Missing, func(u switching.Unreached) switching.LineID { return u.Line }), c.Heard...), c.Group)
	}
	return false
}

// showsMessage asks for the right to hear, since a message is what somebody said.
func (v View) showsMessage(m switching.Message) bool {
	lines, own := []switching.LineID{m.Line}, v.isOwn(m.From)
	betweenDesks := m.Line == 0
	for _, d := range m.Deliveries {
		lines, own, betweenDesks = append(lines, d.Line), own || v.isOwn(d.Desk), betweenDesks && d.Line == 0
	}
	return (own && betweenDesks) || v.InGroups(switching.Hear, []switching.Number{m.To}, lines)
}
