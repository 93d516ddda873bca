package platform

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Messages that wait for Receive are bounded in four classes: emergencies or not, from listed cards or not.
const (
	maxArrivals         = 1024
	maxStrangerArrivals = 64
)

// Inbound is a new message, or a file whose last part has come.
type Inbound struct {
	// Key is the same if a crash makes the message come twice; it may recur after some hours. It is
	// empty for plain text.
	Key       string
	Card      uint32
	To        uint32
	Time      time.Time
	Unlisted  bool
	Overheard bool // addressed to a card that is not ours, so it gets no receipt
	Plain     bool // text without a frame, given as a TaskMessage
	// Message is nil for a File. An IdentityAnswer lacks its password: the challenge's Item has the verdict.
	Message wire.Message
	File    *File
}

type refusal struct{ cause string }

func (r refusal) Error() string { return "refused: " + r.cause }

// Refuse is what Receive returns to refuse a message. The receipt has outcome 0 and as much of the
// cause as fits or, if the cause is empty, outcome 1.
func Refuse(cause string) error { return refusal{cause} }

// envelope is what the procedures need to know of a frame.
type envelope struct {
	Card, To     uint32
	Via          int // the sender that it was addressed to
	Number       uint16
	Hash         uint32
	WantsReceipt bool
	Emergency    bool
	Unlisted     bool
	Overheard    bool
}

type arrival struct {
	envelope
	inbound  Inbound
	assembly *assembly // for a file
}

var received = wire.Receipt{Outcome: wire.Received}

func refusedBecause(cause string) wire.Receipt { return wire.Receipt{Outcome: wire.Other, Text: cause} }

func (m *machine) receive(t *terminal, r sentence.Received, listed bool) {
	t.heardAt = m.now
	e := envelope{Card: r.From, To: r.To, Via: m.card(t).ID, Unlisted: !listed}
	if i := slices.IndexFunc(m.senders, func(s *sender) bool { return s.Card == r.To }); i >= 0 && r.To != 0 {
		e.Via = m.senders[i].ID
	} else {
		e.Overheard = r.To != 0 && t.tellsCard && !t.noCard
	}
	if !listed {
		m.fault("unlisted_card", cardField(r.From))
	}
	p := m.peer(r.From, !listed)
	p.LastHeard = m.now
	defer m.savePeer(p)

	if text, marked := bytes.CutPrefix(r.Data, []byte{sentence.TextMark}); marked || r.Coding == sentence.Chinese {
		if r.Coding == sentence.Chinese {
			text = r.Data
		}
		m.offer(e, Inbound{Plain: true, Message: &wire.TaskMessage{Text: wire.DecodeText(text)}}, nil)
		return
	}
	frame, err := wire.Decode(r.Data)
	var bad *wire.Error
	if errors.As(err, &bad) {
		if m.fault(bad.Reason, cardField(r.From), zap.Error(err)); !bad.Intact {
			return
		}
	}
	_, e.Emergency = frame.Message.(*wire.Emergency)
	e.Number, e.WantsReceipt, e.Hash = frame.Number, frame.WantsReceipt, crc32.ChecksumIEEE(r.Data)
	if m.duplicate(p, e) {
		return
	}
	if listed {
		m.noteNumber(p, e)
	}
	if err != nil {
		m.conclude(e, refusedBecause(err.Error()))
	} else {
		m.act(p, e, frame.Message)
	}
}

// duplicate repeats the receipt, since its loss is the usual reason for one.
func (m *machine) duplicate(p *peer, e envelope) bool {
	first, concluded := m.duplicateOf(p, e)
	if concluded {
		m.acknowledge(e, wire.Receipt{Outcome: first.Outcome, Text: first.Text})
	} else if !slices.ContainsFunc(m.arrivals, func(a *arrival) bool { return a.inbound.Key == e.key() }) {
		return false
	}
	m.fault("duplicate", cardField(e.Card), zap.Uint16("number", e.Number))
	return true
}

func (e envelope) key() string { return fmt.Sprintf("%d/%d/%08x", e.Card, e.Number, e.Hash) }

// act runs the procedure that a message belongs to, and passes up all but the procedures' own.
func (m *machine) act(p *peer, e envelope, message wire.Message) {
	if kind := wire.KindOf(message); !kind.FromTerminal {
		m.fault("wrong_direction", cardField(e.Card), zap.String("kind", kind.Name))
		m.conclude(e, refusedBecause("only a platform may send "+kind.Name))
		return
	}
	if !e.Overheard {
		m.takeReply(e, message)
	}
	switch message := message.(type) {
	case *wire.IdentityAnswer:
		message.Password = ""
	case *wire.Receipts:
		e.WantsReceipt = false // 7.3.1.3.1 c
	}
	if e.Unlisted || !m.consume(p, e, message) {
		m.offer(e, Inbound{Key: e.key(), Message: message}, nil)
	}
}

// takeReply heeds even an unlisted card, about what we chose to send to it.
func (m *machine) takeReply(e envelope, message wire.Message) {
	switch message := message.(type) {
	case *wire.Receipts:
		m.takeReceipts(e, message.Receipts)
	case *wire.IdentityAnswer:
		m.judge(e.Card, message)
	case *wire.KeyDestructionReceipt:
		m.takeDestruction(e.Card, message)
	}
}

// consume returns true if nothing is left to pass up.
func (m *machine) consume(p *peer, e envelope, message wire.Message) bool {
	switch message := message.(type) {
	case *wire.Receipts:
		m.conclude(e, received)
		return true
	case *wire.ResendRequest:
		if !e.Overheard {
			m.serve(e, message.Numbers)
		}
		m.conclude(e, received)
		return true
	case *wire.MediaPart:
		m.assemble(e, message)
		return true
	case *wire.Heartbeat:
		m.takeHeartbeat(p)
	case *wire.MonitoringSettings:
		m.learnMonitoring(p, &message.HeartbeatPeriod, &message.ServiceCentre)
	}
	return false
}

func (m *machine) offer(e envelope, in Inbound, file *assembly) {
	waiting, most := 0, maxArrivals
	for _, a := range m.arrivals {
		if a.Unlisted == e.Unlisted && a.Emergency == e.Emergency {
			waiting++
		}
	}
	if e.Unlisted {
		most = maxStrangerArrivals
	}
	if waiting >= most {
		m.fault("inbox_full", cardField(e.Card))
		return
	}
	in.Card, in.To, in.Time, in.Unlisted, in.Overheard = e.Card, e.To, m.now, e.Unlisted, e.Overheard
	m.arrivals = append(m.arrivals, &arrival{envelope: e, inbound: in, assembly: file})
}

// nextArrival returns the oldest emergency, or else the oldest message.
func (m *machine) nextArrival() *arrival {
	if len(m.arrivals) == 0 {
		return nil
	}
	return m.arrivals[max(0, slices.IndexFunc(m.arrivals, func(a *arrival) bool { return a.Emergency }))]
}

// settle takes the result of Receive.
func (m *machine) settle(a *arrival, result error) {
	m.arrivals = slices.DeleteFunc(m.arrivals, func(other *arrival) bool { return other == a })
	receipt := received
	var refused refusal
	switch {
	case errors.As(result, &refused) && refused.cause == "":
		receipt.Outcome = wire.Refused
	case errors.As(result, &refused):
		receipt = refusedBecause(refused.cause)
	case result != nil:
		m.fault("not_accepted", cardField(a.Card), zap.Error(result))
		return
	}
	if !a.inbound.Plain {
		m.conclude(a.envelope, receipt)
	}
	if a.assembly != nil {
		m.dropAssembly(a.assembly)
	}
}
