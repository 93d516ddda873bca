package node

import "github.com/crossline-dispatch/crossline/internal/narrowband/wire"

const (
	// alarmSlots leaves time for five hops and the answer.
	alarmSlots = 64
	// alarmMemory is how many cycles after its last repeat an emergency is still taken for the same one.
	alarmMemory = 10
)

type alarm struct {
	raised   bool
	id       uint8 // never 0 while raised
	attempts int
	repeatAt int64
}

type heardAlarm struct {
	id uint8
	at int64
}

// RaiseEmergency makes a handset call the designated node until that answers, however long it takes.
func (n *Node) RaiseEmergency() {
	if !n.alarm.raised && n.self != wire.Designated {
		n.alarm = alarm{raised: true, id: n.alarm.id%255 + 1}
		n.repeatEmergency()
	}
}

func (n *Node) repeatEmergency() {
	a := &n.alarm
	if !a.raised || n.now < a.repeatAt || n.queued(wire.Emergency, wire.Designated, uint16(a.id)) {
		return
	}
	if route, ok := n.route(wire.Designated, a.attempts); ok {
		n.enqueue(wire.Header{Kind: wire.Emergency, Route: route, ID: uint16(a.id)}, wire.EncodePlace(n.reports.place))
		a.attempts, a.repeatAt = a.attempts+1, n.now+alarmSlots+n.random.Int64N(alarmSlots)
	}
}

func (n *Node) takeEmergency(route wire.Route, id uint8, place *wire.Place) {
	last := &n.alarms[route.From]
	if last.id != id || n.now-last.at > alarmMemory*n.cycle.length {
		n.emit(Emergency{n.config.Roster.number(route.From), place})
	}
	*last = heardAlarm{id, n.now}
	n.enqueue(wire.Header{Kind: wire.EmergencyAck, Route: route.Reverse(), ID: uint16(id)}, nil)
}

func (n *Node) takeEmergencyAck(h wire.Header) {
	if n.alarm.raised && h.ID == uint16(n.alarm.id) {
		n.alarm.raised = false
		n.withdraw(wire.Emergency, wire.Designated, h.ID)
		n.emit(EmergencyAcknowledged{})
	}
}
