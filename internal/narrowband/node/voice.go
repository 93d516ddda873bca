package node

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	// maxSpeech is 15 s of 60 ms frames, enough to wait out the longest scheduled phases.
	maxSpeech = 256
	// clearHops is how far a burst must have gone before the next cannot collide with it.
	clearHops = 3
)

// ErrNoPath refuses speech for a handset to which no path is known yet. One has been asked for.
var ErrNoPath = errors.New("no path to that handset is known")

type talker struct {
	queue  []*wire.Voice
	nextAt int64

	relay   *wire.Voice
	relayBy int64

	busyUntil int64 // only emergencies interrupt speech
}

// Speak queues one vocoder frame for another handset. It is sent once, in the free phase.
func (n *Node) Speak(to uint32, frame [wire.VoiceSize]byte) error {
	address := n.config.Roster.address(to)
	if n.self == wire.Designated || address == wire.Designated || address == n.self {
		return fmt.Errorf("speech goes only from one handset to another, not from %d to %d", n.config.Number, to)
	}
	if len(n.voice.queue) >= maxSpeech {
		return ErrBusy
	}
	route, ok := n.route(address, 0)
	if !ok {
		return ErrNoPath
	}
	n.voice.queue = append(n.voice.queue, &wire.Voice{Route: route, Speech: frame})
	return nil
}

func (n *Node) voiceSlot(left int64) wire.Frame {
	v := &n.voice
	if relay := v.relay; relay != nil && n.now <= v.relayBy {
		v.relay = nil
		return relay
	}
	if len(v.queue) == 0 || n.now < v.nextAt || n.now < n.access.quietUntil {
		return nil
	}
	burst := v.queue[0]
	hops, delay := int64(len(burst.Relays.List())+1), int64(0)
	if slices.Contains(burst.Relays[:], wire.Designated) {
		delay = turnaround - 1
	}
	if hops+delay > left {
		return nil
	}
	v.queue, v.nextAt, v.busyUntil = v.queue[1:], n.now+min(hops, clearHops)+delay, n.now+2*clearHops
	return burst
}

func (n *Node) hearVoice(slot int64, burst *wire.Voice) {
	n.voice.busyUntil = slot + 2*clearHops
	n.learnBehind(burst.Route, path{seenAt: slot}, false)
	switch {
	case burst.Receiver() != n.self:
	case burst.To != n.self:
		burst.Hop++
		n.voice.relay, n.voice.relayBy = burst, slot+turnaround
	case n.self != wire.Designated:
		n.emit(Speech{n.config.Roster.number(burst.From), burst.Speech})
	}
}
