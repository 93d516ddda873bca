package lis

import (
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

func (s *session) watchConsole(desk switching.Number, console uint32, stop bool) bool {
	monitor, f := s.line.toLocal(desk)
	switch {
	case f != nil && stop:
		return true // the line was never asked to start
	case f != nil:
		return s.refuse(f, func() { s.link.WatchRefused(desk, console, f.detail) })
	case stop:
		return s.offer(wire.MonitorStop{Monitor: monitor, Monitored: console})
	}
	return s.offer(wire.MonitorRequest{Monitor: monitor, Monitored: console, NoSubtype: s.line.shortMonitorRequest})
}

func (s *session) monitorResponse(m wire.MonitorResponse) {
	desk, ok := s.networkNumber(m.Monitor)
	if !ok {
		return
	}
	if !m.OK {
		detail := "the line refused"
		if m.Cause != wire.CauseNone {
			detail += ": " + m.Cause.String()
		}
		s.link.WatchRefused(desk, m.Monitored, detail)
		return
	}
	var groups []switching.Number
	for _, local := range m.Groups {
		if group, _ := s.networkNumber(local); group != 0 {
			groups = append(groups, group)
		}
	}
	s.link.WatchStarted(desk, m.Monitored, groups)
}

func (s *session) monitorUpdate(m wire.MonitorUpdate) {
	desk, ok := s.networkNumber(m.Monitor)
	if group, _ := s.networkNumber(m.Group); ok && group != 0 {
		s.link.WatchedGroupChanged(desk, group, switching.GroupUse(m.State))
	}
}
