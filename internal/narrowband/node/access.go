package node

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

const (
	// turnaround puts an answer two slots after its cause, which a host behind a modem can manage.
	turnaround = 2
	// trainBlocks bounds how long one sender holds the channel, and so how long an emergency waits.
	trainBlocks = 8

	maxQueued   = 64 // urgent packets, and as many others
	maxHopTries = 8
)

// access sends packets over one hop in the free phase: it waits for quiet, sends a header and a
// train of blocks, and repeats those that the next node says are missing.
type access struct {
	queue        []*transfer
	lastTransfer uint8
	current      *transfer // awaits its ack until answerBy
	answerBy     int64
	retryAt      byAddress[int64]

	quietUntil int64
	backoff    int // quiet slots to let pass

	ackTo wire.Address
	ackAt int64
}

type transfer struct {
	wire.Header
	payload  []byte
	missing  uint32
	failures int
}

func urgent(kind wire.Kind) bool { return kind == wire.Emergency || kind == wire.EmergencyAck }

func allBlocks(count uint8) uint32 { return 1<<count - 1 }

func (a *access) keepQuiet(through int64) { a.quietUntil = max(a.quietUntil, through+1) }

func (t *transfer) is(kind wire.Kind, from, to wire.Address, id uint16) bool {
	return t.Kind == kind && t.From == from && t.To == to && t.ID == id
}

func (n *Node) queued(kind wire.Kind, to wire.Address, id uint16) bool {
	return slices.ContainsFunc(n.access.queue, func(t *transfer) bool { return t.is(kind, n.self, to, id) })
}

// withdraw stops the sending of a packet of our own that needs no more of it.
func (n *Node) withdraw(kind wire.Kind, to wire.Address, id uint16) {
	n.access.queue = slices.DeleteFunc(n.access.queue, func(t *transfer) bool { return t.is(kind, n.self, to, id) })
}

func (n *Node) enqueue(h wire.Header, payload []byte) {
	a, alike := &n.access, 0
	for _, t := range a.queue {
		if t.is(h.Kind, h.From, h.To, h.ID) && t.Route == h.Route && t.Outcome == h.Outcome {
			return
		}
		if urgent(t.Kind) == urgent(h.Kind) {
			alike++
		}
	}
	if alike >= maxQueued {
		n.fault("queue_full", fmt.Errorf("a packet from address %d to %d is dropped", h.From, h.To))
		return
	}
	if len(a.queue) == 0 || urgent(h.Kind) {
		a.backoff = n.contend(h.Kind)
	}
	a.lastTransfer = (a.lastTransfer + 1) % 16
	if h.Transfer = a.lastTransfer; payload != nil {
		h.Blocks, h.Check = uint8(len(payload)/wire.BlockSize), wire.CRC(payload)
	}
	a.queue = append(a.queue, &transfer{Header: h, payload: payload, missing: allBlocks(h.Blocks)})
}

// contend draws a wait that lets urgent packets go first.
func (n *Node) contend(kind wire.Kind) int {
	if urgent(kind) {
		return n.random.IntN(2)
	}
	return 2 + n.random.IntN(6)
}

func (n *Node) freeSlot(left int64) wire.Frame {
	a := &n.access
	if a.ackTo != 0 && a.ackAt == n.now {
		in := &n.arriving[a.ackTo]
		return &wire.Ack{Sender: n.self, To: a.ackTo, Transfer: in.header.Transfer, Missing: in.missing}
	}
	if a.current != nil {
		if n.now <= a.answerBy {
			return nil
		}
		n.hopFailed()
	}
	t := n.nextTransfer()
	if t == nil || !urgent(t.Kind) {
		if voice := n.voiceSlot(left); voice != nil {
			return voice
		}
		if t == nil || n.now < n.voice.busyUntil {
			return nil
		}
	}
	if n.now < a.quietUntil {
		return nil
	}
	blocks := min(bits.OnesCount32(t.missing), trainBlocks)
	if int64(blocks+turnaround) >= left {
		return nil
	}
	if a.backoff > 0 {
		a.backoff--
		return nil
	}
	return n.sendTrain(t, blocks)
}

// nextTransfer keeps the order for each neighbour, but lets none hold up another.
func (n *Node) nextTransfer() (next *transfer) {
	a := &n.access
	for _, t := range a.queue {
		switch {
		case n.now < a.retryAt[t.Receiver()]:
		case urgent(t.Kind):
			return t
		case next == nil:
			next = t
		}
	}
	return next
}

func (n *Node) sendTrain(t *transfer, blocks int) wire.Frame {
	missing := t.missing
	for i := range int64(blocks) {
		index := bits.TrailingZeros32(missing)
		missing &^= 1 << index
		n.planned[n.now+1+i] = &wire.Block{Sender: n.self, Index: uint8(index), Data: [wire.BlockSize]byte(t.payload[index*wire.BlockSize:])}
	}
	a := &n.access
	a.current, a.answerBy = t, n.now+int64(blocks)+turnaround+1
	a.backoff = n.contend(t.Kind)
	header := t.Header
	header.Following = uint8(blocks)
	return &header
}

func (n *Node) hearAck(slot int64, ack *wire.Ack) {
	a, t := &n.access, n.access.current
	if ack.To != n.self {
		if ack.Missing != 0 { // a sender that we may not hear has more to send
			a.keepQuiet(slot + trainBlocks)
		}
		return
	}
	if t == nil || ack.Sender != t.Receiver() || ack.Transfer != t.Transfer {
		return
	}
	before := bits.OnesCount32(t.missing)
	switch t.missing = ack.Missing & allBlocks(t.Blocks); {
	case t.missing == 0:
		a.finish()
	case bits.OnesCount32(t.missing) < before:
		a.current = nil
	default:
		n.hopFailed()
	}
}

func (a *access) finish() {
	a.queue = slices.DeleteFunc(a.queue, func(t *transfer) bool { return t == a.current })
	a.current = nil
}

// hopFailed backs off for longer each time, since the likeliest cause is a sender that we cannot hear.
func (n *Node) hopFailed() {
	a, t := &n.access, n.access.current
	if t.failures++; t.failures >= maxHopTries {
		n.fault("hop_failed", fmt.Errorf("address %d does not answer", t.Receiver()))
		a.finish()
		return
	}
	window := 4 << min(t.failures, 4)
	if urgent(t.Kind) {
		window = 4 * t.failures
	}
	a.current, a.retryAt[t.Receiver()] = nil, n.now+int64(n.random.IntN(window))
}
