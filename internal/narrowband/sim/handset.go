package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// maxKept bounds a handset's inbox and its list of sent texts.
const maxKept = 256

var errOff = errors.New("the handset is switched off")

// Handset is one simulated radio and its user.
type Handset struct {
	sim    *Sim
	index  int
	number uint32
	place  wire.Place

	node      *node.Node // nil while it is off
	inbox     []node.Text
	sent      []Sent
	sentCount uint64
	calling   bool
}

// Sent is a text that a handset wrote.
type Sent struct {
	To      uint32
	Text    string
	Outcome wire.Outcome // 0 until there is news
	Detail  string
}

// lateStarter gives a node slot numbers that count from when it was switched on.
type lateStarter struct {
	node  *node.Node
	first int64
}

func (l lateStarter) Transmit(slot int64) []byte           { return l.node.Transmit(slot - l.first) }
func (l lateStarter) Receive(slot int64, r wire.Reception) { l.node.Receive(slot-l.first, r) }

// Switch turns the handset on or off. Off, it forgets its routes and whatever it had yet to send.
func (h *Handset) Switch(on bool) {
	s := h.sim
	s.mu.Lock()
	defer s.mu.Unlock()
	if !on {
		h.node, h.calling, s.channel.Stations[h.index] = nil, false, nil
	} else if h.node == nil {
		// New has checked the roster and the place.
		h.node, _ = node.New(node.Config{Roster: s.config.Handsets, Number: h.number, Seed: s.config.Seed + uint64(s.channel.Slot)})
		_ = h.node.SetPlace(&h.place)
		s.channel.Stations[h.index] = lateStarter{h.node, s.channel.Slot}
	}
}

// Move puts the handset at a place, which decides its links and is what it reports.
func (h *Handset) Move(place wire.Place) error {
	if !place.Valid() {
		return fmt.Errorf("%v is not on the globe", place)
	}
	h.sim.mu.Lock()
	defer h.sim.mu.Unlock()
	if h.moveTo(place); h.node == nil {
		return nil
	}
	return h.node.SetPlace(&place)
}

func (h *Handset) moveTo(place wire.Place) {
	s := h.sim
	h.place = place
	s.channel.Join(h.index, 0, s.link(place, s.config.Modem))
	for _, other := range s.handsets {
		s.channel.Join(h.index, other.index, s.link(place, other.place))
	}
}

func (h *Handset) whileOn(do func() error) error {
	h.sim.mu.Lock()
	defer h.sim.mu.Unlock()
	if h.node == nil {
		return errOff
	}
	return do()
}

// Send writes to any network number. Sent shows what becomes of it.
func (h *Handset) Send(to uint32, text string) error {
	return h.whileOn(func() error {
		err := h.node.SendText(h.sentCount, h.number, to, text)
		if err == nil {
			h.sent, h.sentCount = keep(h.sent, Sent{To: to, Text: text}), h.sentCount+1
		}
		return err
	})
}

// MarkRead tells the writer of a text from Inbox that it has been read.
func (h *Handset) MarkRead(text node.Text) error {
	return h.whileOn(func() error { return h.node.Conclude(text.Ticket, wire.Read) })
}

// PressEmergency presses the button.
func (h *Handset) PressEmergency() error {
	return h.whileOn(func() error {
		h.calling = true
		h.node.RaiseEmergency()
		return nil
	})
}

// Calling reports whether an emergency still awaits the gateway's acknowledgement.
func (h *Handset) Calling() bool {
	h.sim.mu.Lock()
	defer h.sim.mu.Unlock()
	return h.calling
}

// Inbox returns the last 256 texts that arrived, oldest first.
func (h *Handset) Inbox() []node.Text {
	h.sim.mu.Lock()
	defer h.sim.mu.Unlock()
	return slices.Clone(h.inbox)
}

// Sent returns the last 256 texts that it wrote, oldest first.
func (h *Handset) Sent() []Sent {
	h.sim.mu.Lock()
	defer h.sim.mu.Unlock()
	return slices.Clone(h.sent)
}

func (h *Handset) collect() {
	if h.node == nil {
		return
	}
	for _, event := range h.node.Events() {
		switch e := event.(type) {
		case node.Text:
			h.inbox = keep(h.inbox, e)
		case node.Result:
			if at := len(h.sent) - int(h.sentCount-e.Ref); at >= 0 {
				h.sent[at].Outcome, h.sent[at].Detail = e.Outcome, e.Detail
			}
		case node.EmergencyAcknowledged:
			h.calling = false
		}
	}
}

func keep[T any](list []T, item T) []T { return append(list[max(0, len(list)-maxKept+1):], item) }
