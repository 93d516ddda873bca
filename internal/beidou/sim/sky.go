// Package sim simulates BeiDou short messages: a sky that loses some, the platform's terminals, and
// rescue teams in the field.
package sim

import (
	"cmp"
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Broadcast is the address that every team hears.
const Broadcast = 1<<24 - 1

// Card is a subscription.
type Card struct {
	Number uint32
	// Interval is 60 s by default. BDICP has whole seconds, so a terminal tells a shorter one as 0.
	Interval time.Duration
	Level    int // 1 to 5; 2 by default
}

func (c Card) completed() Card {
	return Card{c.Number, cmp.Or(c.Interval, time.Minute), cmp.Or(c.Level, 2)}
}

func (c Card) limit() int { return sentence.LevelBits[c.Level-1] / 8 }

// Sky carries messages between its terminals and teams, which all share its lock.
type Sky struct {
	seed uint64

	mu        sync.Mutex
	loss      float64
	luck      map[uint32]*rand.Rand // for each sender, so that its losses do not depend on the others
	terminals []*Terminal
	teams     []*Team
}

// NewSky returns a sky that loses nothing until SetLoss is called.
func NewSky(seed uint64) *Sky { return &Sky{seed: seed, luck: map[uint32]*rand.Rand{}} }

// SetLoss sets the share of messages, from 0 to 1, that is lost in each direction.
func (s *Sky) SetLoss(share float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loss = share
}

// Run makes the teams act, until the context ends.
func (s *Sky) Run(ctx context.Context) {
	for {
		pause := 100 * time.Millisecond
		s.mu.Lock()
		for _, team := range s.teams {
			team.act(time.Now())
			pause = min(pause, max(team.Interval/4, time.Millisecond))
		}
		s.mu.Unlock()
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

func (s *Sky) carry(now time.Time, from, to uint32, coding sentence.Coding, data []byte) {
	if s.luck[from] == nil {
		s.luck[from] = rand.New(rand.NewPCG(s.seed, uint64(from)))
	}
	arrives := func() bool { return s.luck[from].Float64() >= s.loss }
	for _, t := range s.terminals {
		if t.card.Number == to && arrives() {
			t.print(sentence.Received{From: from, To: to, Time: clock(now), Coding: coding, Data: data})
		}
	}
	for _, team := range s.teams {
		if (team.Number == to || to == Broadcast && team.Number != from) && arrives() {
			team.receive(now, from, data)
		}
	}
}

func clock(now time.Time) string { return now.In(wire.Beijing).Format("150405") }
