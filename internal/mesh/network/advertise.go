package network

import (
	"bytes"
	"fmt"
	"slices"
	"time"
)

const (
	advertPeriod = 3 * time.Second // 8.2
	// advertGap is a multiframe: sending more often would only queue.
	advertGap = 160 * time.Millisecond
	// entriesPerAdvert keeps an advertisement no longer than a data packet.
	entriesPerAdvert = 64
)

type advertiser struct {
	sentAt, fullAt      time.Time
	changed, fullWanted bool
}

func (n *Node) markChanged(r *route) { r.changed, n.adverts.changed = true, true }

// advertise is 6.2.1.2.
func (n *Node) advertise(now time.Time) {
	a := &n.adverts
	period := advertPeriod
	if !n.start.over && len(n.neighbours) > 0 {
		period = startupPeriod
	}
	quiet := now.Sub(a.sentAt)
	if quiet < advertGap || quiet < period && !a.changed && !a.fullWanted {
		return
	}
	// Each advertisement restarts the timer, so in a busy mesh an event must bring the full one.
	full := a.fullWanted || now.Sub(a.fullAt) >= period
	a.sentAt, a.changed, a.fullWanted = now, false, false
	if full {
		a.fullAt = now
	}
	if !n.start.numbered {
		n.config.Link.Advertise(Advert{Serial: n.config.Serial, MAC: n.config.MAC}.encode())
		return
	}
	var entries []Entry
	for _, r := range n.routes {
		if full && r.local {
			r.Sequence += 2 // 6.2.1.3 c
		}
		if (full || r.changed) && !r.unnumbered {
			e := r.Entry
			if r.provisional {
				e.Metric = Infinite // its number is still that of the break
			}
			entries = append(entries, e)
		}
		r.changed = false
	}
	slices.SortFunc(entries, func(a, b Entry) int {
		if a.Hops != b.Hops {
			return int(a.Hops) - int(b.Hops)
		}
		return bytes.Compare(a.MAC[:], b.MAC[:])
	})
	for part := range slices.Chunk(entries, entriesPerAdvert) {
		n.config.Link.Advertise(Advert{Serial: n.config.Serial, MAC: n.config.MAC, Entries: part}.encode())
	}
}

// ReceiveAdvert takes a route advertisement from the neighbour with this node id.
func (n *Node) ReceiveAdvert(now time.Time, from uint8, encoded []byte) {
	advert, err := DecodeAdvert(encoded)
	if err == nil {
		err = advert.checkAddresses()
	}
	if err != nil {
		_ = n.fault("malformed_advert", err)
		return
	}
	next := n.neighbourByID(from)
	if next == nil || next.Serial != advert.Serial {
		_ = n.fault("not_a_neighbour", fmt.Errorf("an advertisement from id %d, serial %d", from, advert.Serial))
		return
	}
	n.heard(now, next, advert.MAC)
	if !n.start.over {
		n.continueStartup(now, next, advert)
	}
	if len(advert.Entries) == 0 && n.start.numbered {
		n.adverts.fullWanted = true
	}
	for _, e := range advert.Entries {
		if e.MAC == advert.MAC && next.unsureUntil.After(now.Add(advertPeriod)) {
			next.unsureUntil = now.Add(advertPeriod)
		}
		next.noteReach(now, e)
		n.consider(now, next, e)
	}
}

func (a Advert) checkAddresses() error {
	if !a.MAC.isStation() {
		return fmt.Errorf("the sender's address, %v, is zero or a group address", a.MAC)
	}
	for _, e := range a.Entries {
		if !e.MAC.isStation() {
			return fmt.Errorf("the destination %v is zero or a group address", e.MAC)
		}
	}
	return nil
}
