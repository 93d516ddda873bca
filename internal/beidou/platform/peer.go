package platform

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

const (
	maxPeers     = 4096
	maxStrangers = 256
	maxSeen      = 128
	// A terminal that restarts may repeat both a number and its bytes, so neither is remembered for
	// ever, and an emergency only briefly.
	rememberMessage   = 6 * time.Hour
	rememberEmergency = 30 * time.Minute
)

// Peer is what is known of a card in the field.
type Peer struct {
	Card            uint32
	LastHeard       time.Time
	LastHeartbeat   time.Time
	HeartbeatPeriod time.Duration // 0 if its heartbeats are not watched
	HeartbeatMissed bool
}

type peer struct {
	Peer
	Seen        []seen
	Last        uint16 // the newest number, if Numbered
	Numbered    bool
	Asked       []uint16
	PeriodKnown bool // from its settings
	Elsewhere   bool // its heartbeats go to another card

	unlisted     bool // and so kept only in memory
	watchedSince time.Time
	toldMissed   bool
}

// seen is a message that has been dealt with, and the receipt that a duplicate gets again.
type seen struct {
	Number  uint16
	Hash    uint32
	Until   int64 // Unix time
	Outcome wire.Outcome
	Text    string `json:",omitempty"`
}

// peer returns the card's record. Unlisted cards have a table of their own, so they cannot crowd out the rest.
func (m *machine) peer(card uint32, unlisted bool) *peer {
	p := m.peers[card]
	if p == nil {
		m.makeRoomForPeer(unlisted)
		p = &peer{Peer: Peer{Card: card}}
		m.peers[card] = p
	} else if unlisted && !p.unlisted {
		m.put(peerKey(p), nil)
		m.makeRoomForPeer(unlisted)
		m.peers[card] = p
	}
	p.unlisted = unlisted
	return p
}

func (m *machine) makeRoomForPeer(unlisted bool) {
	var quietest *peer
	count := 0
	for _, p := range m.peers {
		if p.unlisted == unlisted {
			if count++; quietest == nil || p.LastHeard.Before(quietest.LastHeard) {
				quietest = p
			}
		}
	}
	if unlisted && count >= maxStrangers {
		delete(m.peers, quietest.Card)
	} else if count >= maxPeers {
		m.fault("peer_forgotten", cardField(quietest.Card))
		m.put(peerKey(quietest), nil)
		delete(m.peers, quietest.Card)
	}
}

func (m *machine) duplicateOf(p *peer, e envelope) (seen, bool) {
	p.Seen = slices.DeleteFunc(p.Seen, func(s seen) bool { return s.Until < m.now.Unix() })
	i := slices.IndexFunc(p.Seen, func(s seen) bool { return s.Number == e.Number && s.Hash == e.Hash })
	if i < 0 {
		return seen{}, false
	}
	return p.Seen[i], true
}

// conclude remembers a message and queues its receipt.
func (m *machine) conclude(e envelope, receipt wire.Receipt) {
	remember := rememberMessage
	if e.Emergency {
		remember = rememberEmergency
	}
	p := m.peer(e.Card, e.Unlisted)
	p.Seen = lastOf(append(p.Seen, seen{e.Number, e.Hash, m.now.Add(remember).Unix(), receipt.Outcome, fitText(receipt.Text, 255)}), maxSeen)
	m.savePeer(p)
	m.acknowledge(e, receipt)
}
