package simline

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

// The errors of a burst that the floor did not allow.
var (
	ErrDenied  = errors.New("the floor was denied")
	ErrRevoked = errors.New("the floor was revoked")
)

// Burst is one press of a radio's key on a group.
type Burst struct {
	Radio, Group uint32
	PCM          []int16
	Priority     uint8
	Emergency    bool
	Queue        bool // wait for a floor that another line holds
}

// Talk plays a burst in real time, and returns when it is over. It stays on this line unless the
// line has a leg in the group. A closed line cannot know whether the server took it.
func (l *Line) Talk(ctx context.Context, b Burst) error {
	leg, err := l.seize(b)
	if err != nil {
		return err
	}
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.talking, b.Group)
	}()
	onAir := func(ctx context.Context) error {
		defer l.reportActivity(b.Radio, b.Group, true, b.Emergency)()
		onLine := func(piece []int16) { l.play(b.Group, b.Radio, piece) }
		if leg != nil {
			return leg.speak(ctx, b.PCM, onLine)
		}
		return l.speak(ctx, b.PCM, func(piece []int16, _ bool) { onLine(piece) })
	}
	if leg == nil {
		return during(ctx, l.life, onAir)
	}
	return leg.withFloor(ctx, b, onAir)
}

func (l *Line) seize(b Burst) (*Call, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.checkOn(b.Radio); err != nil {
		return nil, err
	}
	if l.talking[b.Group] {
		return nil, ErrDenied
	}
	l.talking[b.Group] = true
	return l.legOf(b.Group), nil
}

// Talk plays audio into the call in real time. In half duplex it first waits for the floor.
func (c *Call) Talk(ctx context.Context, pcm []int16) error {
	b := Burst{Radio: c.party, PCM: pcm, Priority: c.Priority, Emergency: c.Emergency, Queue: true}
	if c.Group {
		b.Radio, b.Group = c.From, c.To
		return c.line.Talk(ctx, b)
	}
	return c.withFloor(ctx, b, func(ctx context.Context) error { return c.speak(ctx, pcm, func([]int16) {}) })
}

func (c *Call) withFloor(ctx context.Context, b Burst, talk func(context.Context) error) error {
	return during(ctx, c.life, func(ctx context.Context) error {
		if c.floor == nil || !c.sip.Session().Floor.IsValid() {
			return talk(ctx)
		}
		return c.floor.hold(ctx, b, talk)
	})
}

// during runs work until either context ends.
func during(ctx, other context.Context, work func(context.Context) error) error {
	if err := context.Cause(other); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(other, func() { cancel(context.Cause(other)) })()
	return work(ctx)
}

// speak hands out audio in real time, a packet's worth at a time, with the last piece padded.
func (l *Line) speak(ctx context.Context, pcm []int16, out func(piece []int16, first bool)) error {
	size, due, first := sound.Samples(l.config.PacketTime), time.Now(), true
	for piece := range slices.Chunk(pcm, size) {
		out(slices.Concat(piece, make([]int16, size-len(piece))), first)
		due, first = due.Add(l.config.PacketTime), false
		if !sleep(ctx, time.Until(due)) {
			return context.Cause(ctx)
		}
	}
	return nil
}

// speak is [Line.speak] with the audio also sent on the trunk.
func (c *Call) speak(ctx context.Context, pcm []int16, onLine func(piece []int16)) error {
	donor := c.audio.donor
	if donor == nil {
		return c.line.speak(ctx, pcm, func(piece []int16, first bool) {
			onLine(piece)
			c.audio.send(piece, first)
		})
	}
	// The donor has its own clock, and takes the burst whole so that the two cannot cut holes in it.
	donor.hear(pcm)
	defer donor.hear(nil)
	err := c.line.speak(ctx, pcm, func(piece []int16, _ bool) { onLine(piece) })
	for err == nil && donor.hearing() {
		sleep(ctx, c.line.config.PacketTime)
		err = context.Cause(ctx)
	}
	return err
}
