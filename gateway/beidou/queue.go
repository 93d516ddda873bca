package beidou

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/switching"
)

// Transmitter is one of the site's own terminals.
type Transmitter struct {
	Line     switching.LineID
	Address  string
	Up       bool
	Detail   string // why it is down, or why it last refused to send
	Card     uint32
	Interval time.Duration
	Level    int
	Beams    int
	Signal   int // of the best beam, in dB-Hz
}

// SendQueueEntry is an entry of a line's send queue.
type SendQueueEntry struct {
	Line                  switching.LineID
	ID                    uint64
	Card                  uint32
	Terminal              switching.Number
	Kind, Text            string
	FieldMessage, Message switching.ID // whichever it carries
	Urgent                bool
	Attempts              int
	Parts, PartsDone      int
	Expected, Expires     time.Time
}

// Queue returns the terminals, and for each line what waits, in the order in which it is expected to go.
func (g *Gateway) Queue() (transmitters []Transmitter, queue []SendQueueEntry) {
	for _, l := range g.allLines() {
		for _, t := range l.platform.Terminals() {
			detail := t.Cause
			if t.Up && t.Refusal != "" {
				detail = "it last refused to send at " + t.RefusedAt.In(g.config.Zone).Format(time.DateTime) + ": " + t.Refusal
			}
			transmitters = append(transmitters, Transmitter{l.id, t.Address, t.Up, detail, t.Card, t.Interval, t.Level, t.Beams, t.Signal})
		}
		items := slices.DeleteFunc(l.platform.Outbox(), func(item platform.Item) bool { return item.Final })
		due := func(item platform.Item) int64 {
			if item.Expected.IsZero() {
				return math.MaxInt64
			}
			return item.Expected.UnixNano()
		}
		slices.SortStableFunc(items, func(a, b platform.Item) int { return cmp.Compare(due(a), due(b)) })
		for _, item := range items {
			entry := SendQueueEntry{
				Line: l.id, ID: item.ID, Card: item.Card, Terminal: l.numberOf(item.Card), Kind: item.Kind, FieldMessage: idIn(item, orderMark), Message: idIn(item, textMark),
				Urgent: item.Urgency > platform.Normal, Attempts: item.Tries, Parts: item.Parts, PartsDone: item.PartsDone, Expected: item.Expected, Expires: item.Expires,
			}
			if item.Message != nil {
				var m switching.FieldMessage
				explain(item.Message, &m)
				entry.Text = strings.TrimSpace(m.TaskName + " " + m.Text)
			}
			queue = append(queue, entry)
		}
	}
	return transmitters, queue
}

// Cancel takes an entry out of a line's queue. Holding back is no command, so it needs no incident.
func (g *Gateway) Cancel(op switching.Operator, line switching.LineID, id uint64) error {
	if !op.OnLine(switching.Command, line) {
		return refuse(switching.NoRight, "%s may not command line %d", op.User, line)
	}
	l, err := g.line(line)
	if err != nil {
		return err
	}
	if err = l.platform.Cancel(id); errors.Is(err, platform.ErrNoItem) || errors.Is(err, platform.ErrFinished) {
		return refuse(switching.NotFound, "entry %d is no longer in the queue", id)
	}
	return err
}
