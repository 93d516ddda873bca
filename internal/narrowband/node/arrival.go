package node

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
)

// arrival is the packet that a neighbour is sending us, or last sent.
type arrival struct {
	header    wire.Header
	payload   []byte
	missing   uint32
	trainEnds int64
}

func (n *Node) hearHeader(slot int64, h *wire.Header) {
	trainEnds := slot + int64(h.Following)
	n.access.keepQuiet(trainEnds + turnaround)
	n.learnBehind(h.Route, path{seenAt: slot}, false)
	if h.Receiver() != n.self {
		return
	}
	n.access.ackTo, n.access.ackAt = h.Sender(), trainEnds+turnaround
	in := &n.arriving[h.Sender()]
	h.Following = 0
	if in.header == *h && slot-in.trainEnds < n.cycle.length {
		in.trainEnds = trainEnds
		return
	}
	*in = arrival{*h, make([]byte, int(h.Blocks)*wire.BlockSize), allBlocks(h.Blocks), trainEnds}
	if h.Blocks == 0 {
		n.arrived(*h, nil)
	}
}

func (n *Node) hearBlock(slot int64, b *wire.Block) {
	n.access.keepQuiet(slot + turnaround)
	in := &n.arriving[b.Sender]
	if slot > in.trainEnds || in.missing&(1<<b.Index) == 0 {
		return
	}
	copy(in.payload[int(b.Index)*wire.BlockSize:], b.Data[:])
	switch in.missing &^= 1 << b.Index; {
	case in.missing != 0:
	case wire.CRC(in.payload) == in.header.Check:
		n.arrived(in.header, in.payload)
	default:
		in.missing = allBlocks(in.header.Blocks)
		n.fault("corrupt_frame", fmt.Errorf("the blocks from address %d do not match their header", b.Sender))
	}
}

func (n *Node) arrived(h wire.Header, payload []byte) {
	if h.To == n.self {
		n.take(h, payload)
		return
	}
	h.Hop++
	n.enqueue(h, payload)
}
