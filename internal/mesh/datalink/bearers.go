package datalink

import (
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/mac"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/pdcp"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rlc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// The bearers, by LCID.
const (
	srb1 = 1
	srb2 = 2
	drb3 = 3
	drb4 = 4
	drb5 = 5
	drb7 = 7
)

type bearerConfig struct {
	lcid     uint8
	priority int
	umBits   int           // the sequence number's size in UM, or 0 for AM
	discard  time.Duration // PDCP's discard timer, or 0 for none
}

// Annex A, in order of priority. The discard timers are ours.
var (
	dedicatedBearers = [...]bearerConfig{
		{srb1, 1, 0, 0},
		{srb2, 2, 5, 0},
		{drb3, 3, 10, 500 * time.Millisecond},
		{drb5, 4, 10, 1500 * time.Millisecond},
		{drb4, 5, 0, 0},
	}
	broadcastBearer = bearerConfig{drb7, 6, 5, 1500 * time.Millisecond}

	unicastBearers = [...]uint8{BestEffort: drb4, Interactive: drb4, Video: drb5, Voice: drb3}
)

type rlcEntity interface {
	mac.Source
	Fits(rank, size int) bool
	Push(now time.Duration, rank int, sdu []byte)
	Discard(before time.Duration) int
	Receive(now time.Duration, pdu []byte) ([][]byte, error)
	Tick(now time.Duration) [][]byte
}

type bearer struct {
	bearerConfig
	pdcp pdcp.Entity
	rlc  rlcEntity
}

func (l *Link) newBearer(config bearerConfig) *bearer {
	b := &bearer{bearerConfig: config}
	b.pdcp = pdcp.Entity{Security: &l.config.Keys.Security, Bearer: config.lcid, Signalling: config.lcid <= srb2}
	switch {
	case config.lcid == drb7:
		b.rlc = rlc.NewBroadcast()
	case config.umBits == 0:
		b.rlc = new(rlc.AM)
	default:
		b.rlc = rlc.NewUM(config.umBits)
	}
	return b
}

func (l *Link) push(b *bearer, rank int, packet []byte) bool {
	if !b.rlc.Fits(rank, len(packet)) {
		l.fault("queue_full", zap.Uint8("bearer", b.lcid))
		return false
	}
	b.rlc.Push(l.now, rank, b.pdcp.Protect(packet))
	return true
}

// deliverer takes a packet that has come up a bearer.
type deliverer func(b *bearer, packet []byte)

func (l *Link) open(b *bearer, pdus [][]byte, deliver deliverer) {
	for _, pdu := range pdus {
		switch packet, err := b.pdcp.Open(pdu); {
		case errors.Is(err, pdcp.ErrIntegrity):
			l.fault("integrity_failed")
		case err != nil:
			l.fault("malformed_pdcp")
		default:
			deliver(b, packet)
		}
	}
}

// demultiplex passes a MAC PDU up through its bearers, and reports whether RLC was reset.
func (l *Link) demultiplex(pdu []byte, find func(lcid uint8) *bearer, deliver deliverer) (reset bool) {
	sdus, err := mac.Decode(pdu)
	for _, sdu := range sdus {
		if find(sdu.LCID) == nil {
			err = mac.ErrMalformed
		}
	}
	if err != nil {
		l.fault("malformed_mac")
		return false
	}
	for _, sdu := range sdus {
		b := find(sdu.LCID)
		switch pdus, err := b.rlc.Receive(l.now, sdu.Data); {
		case errors.Is(err, rlc.ErrReset):
			l.fault("rlc_reset", zap.Uint8("bearer", b.lcid))
			reset = true
		case err != nil:
			l.fault("malformed_rlc")
		default:
			l.open(b, pdus, deliver)
		}
	}
	return reset
}

func (l *Link) discardLate(b *bearer) {
	if b.discard > 0 {
		for range b.rlc.Discard(l.now - b.discard) {
			l.fault("packet_expired", zap.Uint8("bearer", b.lcid))
		}
	}
}

// connection is the bearers and HARQ processes between this node and one other.
type connection struct {
	link       *Link
	own, other uint16 // C-RNTIs
	bearers    [len(dedicatedBearers)]*bearer
	harq       mac.HARQ
	deliver    deliverer
}

func (l *Link) connect(own, other uint8, deliver deliverer) *connection {
	c := &connection{link: l, own: mac.NodeRNTI(own), other: mac.NodeRNTI(other), deliver: deliver}
	c.harq.Repeats = l.config.HARQRepeats
	for i, config := range dedicatedBearers {
		c.bearers[i] = l.newBearer(config)
		c.bearers[i].pdcp.Sends, c.bearers[i].pdcp.Receives = direction(own, other), direction(other, own)
	}
	return c
}

func direction(from, to uint8) uint8 {
	if from < to {
		return 0
	}
	return 1
}

func (c *connection) bearer(lcid uint8) *bearer {
	for _, b := range c.bearers {
		if b.lcid == lcid {
			return b
		}
	}
	return nil
}

// receive takes what is addressed to us in a burst from the other end.
func (c *connection) receive(burst *phy.Burst) {
	for _, f := range burst.Feedback {
		if f.RNTI == c.own {
			c.harq.Acknowledge(f)
		}
	}
	for _, block := range burst.Blocks {
		if block.RNTI == c.own && c.harq.Receive(c.other, block) && c.link.demultiplex(block.Data, c.bearer, c.deliver) {
			c.harq.Reset()
		}
	}
}

// tick runs the timers, and returns false after a radio link failure.
func (c *connection) tick() bool {
	for _, b := range c.bearers {
		c.link.discardLate(b)
		c.link.open(b, b.rlc.Tick(c.link.now), c.deliver)
		if am, ok := b.rlc.(*rlc.AM); ok && am.Failed() {
			return false
		}
	}
	return true
}
