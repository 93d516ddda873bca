// Package phy is what the mesh's data link needs from a physical layer, and an emulated channel that
// provides it, in memory or over UDP. It is not the physical layer of YJ/T 42.2.
package phy

import "time"

// The frame structure (YJ/T 42.3, 6.1.1.4).
const (
	FrameTime  = 5 * time.Millisecond
	Frames     = 32 // in a multiframe
	Multiframe = Frames * FrameTime
)

// Processes is the number of HARQ processes.
const Processes = 16

// Station is a node as the channel sees it. A channel never calls it from two goroutines at once.
type Station interface {
	// Transmit is called about once a frame, and returns the bursts that have come due.
	Transmit(now time.Time) []Burst
	// Receive offers a burst on any frequency; the station ignores those that it is not tuned to.
	// It may keep the burst's bytes, which nobody changes.
	Receive(now time.Time, burst Burst)
}

// Burst is all that one node sends in one frame.
type Burst struct {
	Frequency uint16 // in units of 100 kHz
	Bandwidth Bandwidth
	Cell      uint16 // the physical cell id
	Frame     uint32 // on the subnet's clock

	// Access marks a burst in the two subframes that a frame's owner leaves for newcomers, so that it
	// collides with nothing and the owner hears it.
	Access   bool
	Preamble uint8 // from 1, or 0 for none
	Power    int8  // of the preamble, in dBm

	BCH      []byte // coded so strongly that it is lost only with the whole burst
	Feedback []Feedback
	Blocks   []Block
}

// Block is a transport block, with what the control channel says about it.
type Block struct {
	RNTI    uint16
	Process uint8
	NewData uint8 // counts from 1 where NDI would toggle, so that a missed block cannot hide the next
	Damaged bool  // it failed its CRC, and has no data
	Data    []byte
}

// Feedback is a HARQ ACK or NACK.
type Feedback struct {
	RNTI             uint16 // of the block's sender
	Process, NewData uint8
	ACK              bool
}

// Bandwidth is the width of a carrier, as RRC numbers it.
type Bandwidth uint8

// The bandwidths, by their resource blocks: 1.4, 3, 5, 10, 15 and 20 MHz.
const (
	N6 Bandwidth = iota
	N15
	N25
	N50
	N75
	N100
)

// Each is 96 bytes a frame for a resource block, or a little more, in blocks that hold the largest SIB2.
var capacities = [...]struct{ blocks, size int }{{2, 400}, {4, 400}, {6, 400}, {8, 600}, {8, 900}, {8, 1200}}

// Capacity returns how many blocks a frame holds, and the most bytes in each.
func (b Bandwidth) Capacity() (blocks, size int) {
	if b > N100 {
		return 0, 0
	}
	return capacities[b].blocks, capacities[b].size
}

const (
	maxBCH      = 32
	maxFeedback = Frames * Processes
)

// fits reports whether a frame has room for the burst.
func (b *Burst) fits() bool {
	blocks, size := b.Bandwidth.Capacity()
	for _, block := range b.Blocks {
		if len(block.Data) > size {
			return false
		}
	}
	return blocks > 0 && len(b.Blocks) <= blocks && len(b.BCH) <= maxBCH && len(b.Feedback) <= maxFeedback
}
