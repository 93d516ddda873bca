package sim

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxOutbox   = 4096
	maxKept     = 512 // frames, for resending or for knowing a duplicate
	maxGap      = 8
	maxReceipts = 16 // without text, in one frame
)

// radio is a team's numbering, receipts and resends.
type radio struct {
	lastSent time.Time
	number   uint16
	outbox   []*Sending
	sent     []*Sending
	series   map[uint32]*series
	heard    []Heard
}

// series is what has come from one card.
type series struct {
	last     uint16
	answered []answered
}

type answered struct {
	frame   []byte
	receipt wire.Receipt
}

// Sending is a message that a team has queued.
type Sending struct {
	team    *Team
	to      uint32
	frame   wire.Frame
	plain   []byte
	tries   int
	due     time.Time
	receipt *wire.Receipt
	gaveUp  bool
}

// Receipt returns the platform's receipt, once it has come.
func (s *Sending) Receipt() (receipt wire.Receipt, came bool) {
	s.team.locked(func() {
		if came = s.receipt != nil; came {
			receipt = *s.receipt
		}
	})
	return receipt, came
}

// GaveUp says whether the tries ran out with no receipt.
func (s *Sending) GaveUp() (gaveUp bool) {
	s.team.locked(func() { gaveUp = s.gaveUp && s.receipt == nil })
	return gaveUp
}

func (t *Team) queue(to uint32, m wire.Message, wantsReceipt bool) (*Sending, error) {
	s := &Sending{team: t, to: to, frame: wire.Frame{Message: m, WantsReceipt: wantsReceipt}}
	frame, err := wire.Encode(s.frame)
	if err == nil {
		err = t.enqueue(s, len(frame))
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// report queues a message of the team's own making. Like a real team, it has nobody to tell if that fails.
func (t *Team) report(to uint32, m wire.Message, wantsReceipt bool) {
	_, _ = t.queue(to, m, wantsReceipt)
}

func (t *Team) enqueue(s *Sending, size int) error {
	switch {
	case size > t.limit():
		return &wire.TooLongError{Size: size, Limit: t.limit()}
	case len(t.outbox) >= maxOutbox:
		return errors.New("the team's queue is full")
	}
	t.outbox = append(t.outbox, s)
	return nil
}

func (s *Sending) rank() int {
	switch s.frame.Message.(type) {
	case *wire.Emergency:
		return 0
	case *wire.Receipts:
		return 1
	case *wire.IdentityAnswer:
		return 2
	}
	return 3
}

// idle gives up on what has had its tries, and says whether nothing is left.
func (t *Team) idle(now time.Time) bool {
	t.outbox = slices.DeleteFunc(t.outbox, func(s *Sending) bool {
		s.gaveUp = s.frame.WantsReceipt && s.tries >= t.Tries && !now.Before(s.due)
		return s.gaveUp
	})
	return len(t.outbox) == 0
}

func (t *Team) next(now time.Time) (first *Sending) {
	for _, s := range t.outbox {
		if !now.Before(s.due) && (first == nil || s.rank() < first.rank()) {
			first = s
		}
	}
	return first
}

func (t *Team) dequeue(s *Sending) {
	t.outbox = slices.DeleteFunc(t.outbox, func(other *Sending) bool { return other == s })
}

func (t *Team) transmit(now time.Time) {
	s := t.next(now)
	if s == nil {
		return
	}
	if t.lastSent, s.due = now, now.Add(t.ReceiptWait); !s.frame.WantsReceipt {
		t.dequeue(s)
	}
	if s.plain != nil {
		t.sky.carry(now, t.Number, s.to, sentence.Mixed, s.plain)
		return
	}
	if s.tries++; s.tries == 1 {
		s.frame.Number, t.number = t.number, (t.number+1)%wire.Numbers
		t.sent = remember(t.sent, s, maxKept)
	}
	frame, _ := wire.Encode(s.frame) // as when it was queued
	t.sky.carry(now, t.Number, s.to, sentence.Binary, frame)
	if answer, is := s.frame.Message.(*wire.KeyDestructionReceipt); is && !answer.Mismatch {
		t.destroyed = true
	}
}

func (t *Team) receive(now time.Time, from uint32, data []byte) {
	frame, err := wire.Decode(data)
	if err != nil || t.off || t.destroyed {
		return
	}
	if t.series[from] == nil {
		t.series[from] = &series{last: frame.Number}
	}
	s := t.series[from]
	// As a plain terminal might, it knows a duplicate by the number alone.
	if i := slices.IndexFunc(s.answered, func(a answered) bool { return a.receipt.Number == frame.Number }); i >= 0 {
		if frame.WantsReceipt && bytes.Equal(s.answered[i].frame, data) {
			t.acknowledge(from, s.answered[i].receipt)
		}
		return
	}
	t.askForGap(from, s, frame.Number)
	t.heard = remember(t.heard, Heard{now, from, frame}, maxHistory)
	receipt := wire.Receipt{Outcome: wire.Received}
	if t.refusal != nil && frame.WantsReceipt {
		receipt = *t.refusal
	} else if t.obey(now, from, frame.Message) {
		receipt.Outcome = wire.Accepted
	}
	receipt.Number = frame.Number
	if s.answered = remember(s.answered, answered{data, receipt}, maxKept); frame.WantsReceipt {
		t.acknowledge(from, receipt)
	}
}

// unsent returns the message of a kind that waits for its first try, so that more can be added to it.
func unsent[M wire.Message](t *Team, to uint32) (last M, found bool) {
	for _, s := range t.outbox {
		if m, is := s.frame.Message.(M); is && s.to == to && s.tries == 0 {
			last, found = m, true
		}
	}
	return last, found
}

func (t *Team) acknowledge(to uint32, receipt wire.Receipt) {
	m, found := unsent[*wire.Receipts](t, to)
	switch {
	case found && slices.Contains(m.Receipts, receipt):
	case found && len(m.Receipts) < maxReceipts && receipt.Text == "" && m.Receipts[0].Text == "":
		m.Receipts = append(m.Receipts, receipt)
	default:
		t.report(to, &wire.Receipts{Receipts: []wire.Receipt{receipt}}, false)
	}
}

func (t *Team) askForGap(from uint32, s *series, number uint16) {
	jump := (number - s.last) % wire.Numbers
	if jump >= wire.Numbers/2 {
		return
	}
	var missing []uint16
	for back := min(int(jump)-1, maxGap); back > 0; back-- {
		missing = append(missing, (number-uint16(back))%wire.Numbers)
	}
	s.last = number
	if m, found := unsent[*wire.ResendRequest](t, from); found {
		m.Numbers = append(m.Numbers, missing...)
		m.Numbers = m.Numbers[max(0, len(m.Numbers)-2*maxGap):]
	} else if len(missing) > 0 {
		t.report(from, &wire.ResendRequest{Numbers: missing}, false)
	}
}

func (t *Team) takeReceipt(from uint32, receipt wire.Receipt) {
	for _, s := range t.sent {
		if s.frame.Number == receipt.Number && s.to == from {
			s.receipt = &receipt
			t.dequeue(s)
		}
	}
}

func (t *Team) resend(to uint32, numbers []uint16) {
	for _, s := range t.sent {
		if s.to == to && s.receipt == nil && !s.gaveUp && slices.Contains(numbers, s.frame.Number) {
			if s.due = (time.Time{}); !slices.Contains(t.outbox, s) {
				t.outbox = append(t.outbox, s)
			}
		}
	}
}
