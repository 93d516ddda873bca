package mesh

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

type terminal struct {
	config.MeshTerminal
	record
	peer    *talk.Peer
	address netip.AddrPort
	present bool
	heardAt time.Time

	status     talk.Status
	shown      talk.View
	survey     talk.Survey
	surveyedAt time.Time

	call     individualCall
	dialled  uint32 // so that a wish that is still on its way cannot end the call that has followed its own
	press    press
	playout  playout
	assembly talk.Assembly
	storing  map[uint64]bool // texts and alarms whose Ack waits for the disk

	inbox             []*parcel
	textAt, receiptAt time.Time
}

func (t *terminal) field() zap.Field { return zap.Uint32("terminal", uint32(t.Number)) }

func (l *line) setTerminals(configured config.Line) {
	l.deliverTo = configured.DeliverTo
	listed := map[switching.Number]bool{}
	for _, entry := range configured.Mesh.Terminals {
		t := l.terminals[entry.Number]
		if t == nil {
			t = &terminal{storing: map[uint64]bool{}}
			l.terminals[entry.Number] = t
			l.link.UpdateTerminal(switching.TerminalReport{Number: entry.Number})
		}
		if t.Key != entry.Key {
			l.lose(t, switching.NoRight)
			t.peer = talk.NewPeer(uint32(entry.Number), string(entry.Key))
		}
		t.MeshTerminal, listed[entry.Number] = entry, true
	}
	for number, t := range l.terminals {
		if !listed[number] {
			l.lose(t, switching.NoRight)
			for len(t.inbox) > 0 {
				l.settle(t, switching.Failed, fmt.Sprintf("terminal %d is no longer listed", number))
			}
			l.shelf.Put(t.shelfName(), nil)
			delete(l.terminals, number)
		}
	}
	l.link.RetainTerminals(func(n switching.Number) bool { return listed[n] })
}

// lose ends a terminal's part in calls. Its texts go on waiting.
func (l *line) lose(t *terminal, reason switching.Reason) {
	l.refuse(t, talk.Revoked, reason)
	l.release(t)
	l.hangUp(t, reason)
	if t.present {
		t.present = false
		l.link.UpdateTerminal(switching.TerminalReport{Number: t.Number, State: switching.RadioOff})
	}
}

func (l *line) receive(a arrival) {
	from := zap.Stringer("from", a.from)
	number, err := talk.NumberOf(a.datagram)
	if err != nil {
		l.fault(err.Error(), from)
		return
	}
	t := l.terminals[switching.Number(number)]
	if t == nil {
		l.fault("unlisted_terminal", from, zap.Uint32("terminal", number))
		return
	}
	opened, err := t.peer.Open(a.datagram)
	if opened.Reply != nil {
		l.transmit(a.from, opened.Reply)
	} else if err == nil {
		if opened.Newest {
			t.address, t.heardAt = a.from, l.now
		}
		err = l.take(t, opened)
	}
	if err != nil {
		l.fault(err.Error(), from, t.field())
	}
}

// take returns only errors of the type talk.Fault.
func (l *line) take(t *terminal, opened talk.Arrival) error {
	switch m := opened.Message.(type) {
	case *talk.Status:
		if opened.Newest {
			return l.takeStatus(t, *m)
		}
	case *talk.Speech:
		return l.takeSpeech(t, m)
	case *talk.Text:
		return l.takeText(t, m)
	case *talk.Alarm:
		l.takeAlarm(t, m)
	case *talk.Ack:
		if len(t.inbox) > 0 && t.inbox[0].ID == switching.ID(m.ID) {
			l.settle(t, switching.Delivered, "")
		}
	case *talk.Receipt:
		l.takeReceipt(t, m)
	case *talk.Survey:
		t.survey, t.surveyedAt = *m, l.now
	default:
		return talk.ErrUnknownMessage
	}
	return nil
}

func (l *line) takeStatus(t *terminal, status talk.Status) error {
	if switching.Number(max(status.Group, status.To)) > switching.MaxNumber {
		return talk.ErrMalformed
	}
	if group := switching.Number(status.Group); group != t.Group {
		t.Group, l.groups = group, l.config.Groups(l.id)
		l.save(t)
	}
	t.present, t.status = true, status
	report := switching.TerminalReport{Number: t.Number, Address: t.address.Addr().String(), State: switching.RadioOn, Group: new(l.groupOf(t))}
	if place := placeOf(status.Position); place != nil {
		report.Fixes = []switching.Fix{{Place: *place}}
	}
	if status.Battery <= 100 {
		report.Battery = &status.Battery
	}
	l.link.UpdateTerminal(report)
	l.followCall(t)
	l.catchUp()
	l.followKey(t)
	l.catchUp()
	l.show(t, true)
	return nil
}

func placeOf(p talk.Position) *switching.Place {
	if !p.Known {
		return nil
	}
	return &switching.Place{Latitude: float64(p.Latitude) / 1e7, Longitude: float64(p.Longitude) / 1e7}
}

// groupOf returns zero unless the terminal has selected a group of this line.
func (l *line) groupOf(t *terminal) switching.Number {
	if t.Group != 0 && slices.Contains(l.groups, t.Group) {
		return t.Group
	}
	return 0
}

// show sends a terminal its view, if that has changed or was asked for.
func (l *line) show(t *terminal, asked bool) {
	c := t.call
	view := talk.View{
		Revision: t.status.Revision, Group: uint32(l.groupOf(t)), Press: t.press.id,
		Call: c.Call, Stage: c.stage, Peer: uint32(c.Peer), Duplex: c.Duplex, Emergency: c.Emergency, Cause: string(c.cause),
	}
	if g := l.attendedLeg(t); g != nil && g.talker != nil {
		view.Floor, view.Talker = talk.Taken, uint32(g.talker.Number)
	}
	if t.press.holds != nil {
		view.Floor, view.Talker = talk.Granted, uint32(t.Number)
	} else if t.press.refusal != "" {
		view.Floor, view.Refusal = t.press.verdict, string(t.press.refusal)
	}
	if asked || view != t.shown {
		t.shown = view
		l.send(t, &view)
	}
}

func (l *line) send(t *terminal, m talk.Message) {
	if datagram := t.peer.Seal(m); datagram != nil {
		l.transmit(t.address, datagram)
	}
}
