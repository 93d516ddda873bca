package view

import (
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// Missed converts those whom a command did not reach.
func Missed(list []switching.Missed) []*pb.Missed {
	return Each(list, func(m switching.Missed) *pb.Missed {
		return &pb.Missed{Who: m.Who, Number: uint32(m.Number), Reason: string(m.Reason), Detail: m.Detail}
	})
}

// Incident converts an incident.
func (View) Incident(i switching.Incident) *pb.Incident {
	return &pb.Incident{
		Id: i.ID.String(), Name: i.Name, Lines: Numbers(i.Lines),
		OpenTime: Time(i.Opened), OpenedBy: i.OpenedBy, CloseTime: Time(i.Closed), ClosedBy: i.ClosedBy,
	}
}

// Emergency converts an emergency.
func (v View) Emergency(e switching.Emergency) *pb.Emergency {
	emergency := &pb.Emergency{
		Id: e.ID.String(), From: uint32(e.From), FromName: v.Book.Name(e.From), To: uint32(e.To), ToName: v.Book.Name(e.To),
		Line: uint32(e.Line), CallId: ID(e.Call), BaseStation: baseStation(e.BaseStation),
		RaiseTime: Time(e.Raised), EscalateTime: Time(e.Escalated), AcknowledgeTime: Time(e.Acknowledged),
		AcknowledgedBy: e.AcknowledgedBy, AcknowledgedAtDesk: uint32(e.Desk), Over: e.Over,
		Place: Place(e.Place), Text: e.Text, UnlistedAddress: e.UnlistedAddress,
	}
	if e.Train != nil {
		emergency.Train = v.Train(*e.Train)
	}
	return emergency
}

// Patch converts a patch.
func (View) Patch(p switching.Patch) *pb.Patch {
	return &pb.Patch{
		Number: uint32(p.Number), Name: p.Name, Groups: Numbers(p.Groups), Lines: Numbers(p.Lines),
		IncidentId: ID(p.Incident), CreateTime: Time(p.Created), CreatedBy: p.CreatedBy, Removed: p.Removed,
	}
}

// DynamicGroup converts a dynamic group.
func (View) DynamicGroup(g switching.DynamicGroup) *pb.DynamicGroup {
	return &pb.DynamicGroup{
		Number: uint32(g.Number), Name: g.Name, Radios: Numbers(g.Radios), Lines: Numbers(g.Lines), State: pb.DynamicGroupState(g.State),
		IncidentId: ID(g.Incident), CreateTime: Time(g.Created), CreatedBy: g.CreatedBy,
	}
}

// MonitorList converts a desk's list.
func (View) MonitorList(l switching.MonitorList) *pb.MonitorList {
	return &pb.MonitorList{Desk: uint32(l.Desk), Groups: Numbers(l.Groups)}
}

// Hearing converts the state of a group's standing legs.
func (v View) Hearing(h switching.GroupHearing) *pb.GroupHearing {
	return &pb.GroupHearing{
		Group: uint32(h.Group), Name: v.Book.Name(h.Group), HeardLines: Numbers(h.Heard), Missing: Each(h.Missing, unreached), Removed: h.Removed,
	}
}

// Regrouping converts a radio's regrouping.
func (View) Regrouping(r switching.Regrouping) *pb.Regrouping {
	return &pb.Regrouping{
		Radio: uint32(r.Radio), Group: uint32(r.Group), Line: uint32(r.Line),
		State: pb.RegroupState(r.State), Detail: r.Detail, Attempts: uint32(r.Attempts), UpdateTime: Time(r.Updated),
	}
}

// ConsoleWatch converts a watch on a line's console.
func (View) ConsoleWatch(w switching.ConsoleWatch) *pb.MonitoredConsole {
	return &pb.MonitoredConsole{
		Line: uint32(w.Line), Desk: uint32(w.Desk), Console: w.Console, State: pb.MonitorState(w.State), Detail: w.Detail,
		Groups: Each(w.Groups, func(g switching.WatchedGroup) *pb.ConsoleGroup {
			return &pb.ConsoleGroup{Number: uint32(g.Number), Use: known[pb.GroupUse](g.Use, switching.UseLoaded)}
		}),
	}
}
