package sim

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// TeamOptions describe a team. Only the card's Number and Platform are needed.
type TeamOptions struct {
	Card
	Platform uint32     // the card that it reports to
	Base     wire.Place // where it starts

	// Manual leaves tasks to the script: the team gives a receipt, and does not set out.
	Manual bool
	Steps  int           // position reports on the way to a place; 3 by default
	Pace   time.Duration // the least time between the stages of a task

	Heartbeat   time.Duration // 0 for none, until the platform sets a period
	Password    string        // its answer to an identity challenge
	Management  []byte        // what a key destruction must match
	Operator    string        // for inspections
	Tries       int           // for a message that wants a receipt; 5 by default
	ReceiptWait time.Duration // four intervals by default
}

// Team is a rescue team with a terminal. It acts while the sky runs.
type Team struct {
	TeamOptions
	sky *Sky

	place     wire.Place
	off       bool
	destroyed bool
	refusal   *wire.Receipt

	radio
	duties
	mission *mission
}

// Heard is a message that a team received. Duplicates are not listed.
type Heard struct {
	Time time.Time
	From uint32
	wire.Frame
}

// Team adds a team to the sky.
func (s *Sky) Team(o TeamOptions) *Team {
	o.Card = o.completed()
	o.Steps, o.Tries = cmp.Or(o.Steps, 3), cmp.Or(o.Tries, 5)
	o.ReceiptWait, o.Operator = cmp.Or(o.ReceiptWait, 4*o.Interval), cmp.Or(o.Operator, "值班员")
	t := &Team{TeamOptions: o, sky: s, place: o.Base}
	t.series, t.heartbeatPeriod, t.serviceCentre = map[uint32]*series{}, o.Heartbeat, o.Platform
	s.mu.Lock()
	defer s.mu.Unlock()
	s.teams = append(s.teams, t)
	return t
}

func (t *Team) locked(f func()) {
	t.sky.mu.Lock()
	defer t.sky.mu.Unlock()
	f()
}

// Send queues any message for the platform.
func (t *Team) Send(m wire.Message, wantsReceipt bool) (sending *Sending, err error) {
	t.locked(func() { sending, err = t.queue(t.Platform, m, wantsReceipt) })
	return sending, err
}

// SendText queues plain text, which has no frame and no receipt.
func (t *Team) SendText(text string) error {
	data, err := wire.EncodeText(text)
	if err == nil {
		t.locked(func() {
			err = t.enqueue(&Sending{team: t, to: t.Platform, plain: append([]byte{sentence.TextMark}, data...)}, 1+len(data))
		})
	}
	return err
}

// SendFile queues a file in parts that want receipts.
func (t *Team) SendFile(kind wire.MediaType, format wire.Format, data []byte) error {
	const partOverhead = wire.Overhead + 5
	pieces := slices.Collect(slices.Chunk(data, t.limit()-partOverhead))
	for i, piece := range pieces {
		if _, err := t.Send(&wire.MediaPart{Type: kind, Format: format, Parts: uint16(len(pieces)), Part: uint16(i + 1), Data: piece}, true); err != nil {
			return fmt.Errorf("part %d: %w", i+1, err)
		}
	}
	return nil
}

// Emergency queues an alarm from where the team is, ahead of everything else.
func (t *Team) Emergency(text string) (sending *Sending, err error) {
	t.locked(func() {
		alarm := &wire.Emergency{Task: wire.TaskID{Date: wire.DateOf(time.Now())}, Place: t.place, Text: text}
		if t.mission != nil {
			alarm.Task = t.mission.task
		}
		sending, err = t.queue(t.Platform, alarm, true)
	})
	return sending, err
}

// Received returns the last 10,000 messages that it has heard, receipts among them.
func (t *Team) Received() (heard []Heard) {
	t.locked(func() { heard = slices.Clone(t.heard) })
	return heard
}

// Place returns where the team is.
func (t *Team) Place() (place wire.Place) {
	t.locked(func() { place = t.place })
	return place
}

// Busy says whether the team has a task in hand, or anything still to send.
func (t *Team) Busy() (busy bool) {
	t.locked(func() { busy = t.mission != nil || len(t.outbox) > 0 })
	return busy
}

// MoveTo puts the team somewhere else.
func (t *Team) MoveTo(place wire.Place) { t.locked(func() { t.place = place }) }

// SetOff switches the team's terminal off, or on again.
func (t *Team) SetOff(off bool) { t.locked(func() { t.off = off }) }

// Refuse makes the team refuse each message that wants a receipt with this cause, until it is given "".
func (t *Team) Refuse(cause string) {
	t.locked(func() {
		if t.refusal = nil; cause != "" {
			t.refusal = &wire.Receipt{Outcome: wire.Other, Text: cause}
		}
	})
}

// Destroyed says whether the team has obeyed a key destruction, after which it is silent.
func (t *Team) Destroyed() (destroyed bool) {
	t.locked(func() { destroyed = t.destroyed })
	return destroyed
}

func (t *Team) act(now time.Time) {
	if t.off || t.destroyed || now.Sub(t.lastSent) < t.Interval {
		return
	}
	t.beat(now)
	if t.idle(now) {
		t.advance(now)
	}
	if t.next(now) == nil {
		t.reportPosition(now) // after all else (7.3.1.1.1 c)
	}
	t.transmit(now)
}
