package simline

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
)

func (l *Line) openLSSS(lis []netip.AddrPort) (*lsss.Client, error) {
	var servers []string
	for _, address := range lis {
		servers = append(servers, address.String())
	}
	client, err := lsss.New(lsss.Config{
		Servers: servers, Local: l.config.Address, Line: l.config.ID, Period: l.config.Handshake, TLS: l.config.TLS.towards(lis[0].Addr()),
		Handlers: lsss.Handlers{
			SDS: l.receiveText, Receipt: l.receiveReceipt, Regroup: l.regroup, CancelRegroup: l.cancelRegroup,
			Monitor: l.monitor, StopMonitor: l.stopMonitor, SessionDown: l.forgetMonitors,
		},
	})
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	err = client.SetTrains(l.trains)
	for _, radio := range l.radios {
		err = errors.Join(err, client.UpdateRadios(radio.report()))
	}
	l.client.Store(client)
	return client, err
}

func (l *Line) send(m wire.Message) error {
	if client := l.client.Load(); client != nil {
		return client.Send(m)
	}
	return ErrNotRunning
}

// tell sends what a real line, too, would lose while it has no session.
func (l *Line) tell(m wire.Message) { _ = l.send(m) }

// SetTrains replaces the line's trains.
func (l *Line) SetTrains(trains ...wire.Train) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if client := l.client.Load(); client != nil {
		return client.SetTrains(trains)
	}
	l.trains = slices.Clone(trains)
	return nil
}

// MoveTrain reports a train's new position, or a new train.
func (l *Line) MoveTrain(train wire.Train) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if client := l.client.Load(); client != nil {
		return client.UpdateTrain(train)
	}
	l.trains = append(slices.DeleteFunc(l.trains, func(old wire.Train) bool {
		return old.Unit == train.Unit && (train.Unit != 0 || old.ServiceNumber == train.ServiceNumber)
	}), train)
	return nil
}

// SetConsole sets the groups that one of the line's own consoles has loaded (D.3.7).
func (l *Line) SetConsole(console uint32, groups ...uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.consoles[console]
	l.consoles[console] = slices.Clone(groups)
	for monitor, followed := range l.monitors {
		if followed != console {
			continue
		}
		for _, group := range before {
			if !slices.Contains(groups, group) {
				l.tell(wire.MonitorUpdate{Monitor: monitor, State: wire.GroupUnloaded, Group: group})
			}
		}
		for _, group := range groups {
			if !slices.Contains(before, group) {
				l.tell(wire.MonitorUpdate{Monitor: monitor, State: wire.GroupLoaded, Group: group})
			}
		}
	}
}

func (l *Line) monitor(request wire.MonitorRequest) {
	l.mu.Lock()
	defer l.mu.Unlock()
	response := wire.MonitorResponse{Monitor: request.Monitor, Monitored: request.Monitored}
	if response.Groups, response.OK = l.consoles[request.Monitored]; response.OK {
		l.monitors[request.Monitor] = request.Monitored
	} else {
		response.Cause = wire.CauseConsoleSilent
	}
	l.tell(response)
}

func (l *Line) stopMonitor(request wire.MonitorStop) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.monitors, request.Monitor)
	l.tell(request)
}

func (l *Line) forgetMonitors(error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.monitors)
}

// reportActivity reports the start of a call, and returns the function that reports its end.
func (l *Line) reportActivity(from, to uint32, group, emergency bool) (ended func()) {
	activity := wire.CallActivity{Type: wire.CallIndividual, Caller: from, Callee: to, Operator: from}
	start, end := []wire.CallEvent{wire.EventSetUp}, []wire.CallEvent{wire.EventEnded}
	if group {
		activity.Type = wire.CallGroup
		start, end = append(start, wire.EventPressed), slices.Insert(end, 0, wire.EventReleased)
	}
	if emergency {
		activity.Type = wire.CallEmergency
	}
	l.mu.Lock()
	l.serial++
	binary.BigEndian.PutUint32(activity.Reference[8:], l.serial)
	l.mu.Unlock()
	report := func(events []wire.CallEvent) {
		for _, event := range events {
			activity.Time, activity.Event = wire.NewStamp(time.Now().In(l.config.Zone)), event
			l.tell(activity)
		}
	}
	report(start)
	return func() { report(end) }
}
