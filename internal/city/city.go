// Package city is the demo's city: three simulated metro lines and three of rescue teams on 127.0.0.1, and
// a day's traffic on them. docs/demo.md lists its numbers.
package city

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/switching"
)

// City is the six lines.
type City struct {
	lines  []*line
	field  []*fieldLine
	scenes []scene
	speech speech
	drills chan drill
	log    *zap.Logger
}

type line struct {
	*simline.Line
	plan
}

// New binds the lines' ports, and puts the trains, radios and teams in place. Follow it with Run or
// Close. The log is optional.
func New(log *zap.Logger) (*City, error) {
	c, err := newMetro(log)
	if err != nil {
		return nil, err
	}
	if err := c.addField(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func newMetro(log *zap.Logger) (*City, error) {
	speech, err := loadSpeech()
	if err != nil {
		return nil, err
	}
	c := &City{speech: speech, drills: make(chan drill, 1), log: cmp.Or(log, zap.NewNop()).Named("city")}
	for _, p := range plans {
		if err := c.addLine(p); err != nil {
			c.Close()
			return nil, err
		}
	}
	c.scenes = c.script()
	return c, nil
}

func (c *City) addLine(p plan) (err error) {
	l := &line{plan: p}
	l.Numbers = switching.Range{First: switching.Number(p.number(0)), Last: switching.Number(p.number(999_999))}
	l.OnAnswer, l.OnText = c.answerCall, func(text simline.Text) { c.note("acknowledgement", c.acknowledge(l, text)) }
	if l.Line, err = simline.New(l.Config); err != nil {
		return err
	}
	c.lines = append(c.lines, l)
	l.SetConsole(p.number(lineConsole), p.number(controlGroup), interchangeGroup)
	for role := uint32(stationMaster); role <= cleaner; role++ {
		err = errors.Join(err, l.SetRadios(p.portable(role)))
	}
	for train := range trainsOnLine {
		err = errors.Join(err, l.placeTrain(train, 0))
	}
	return err
}

// Run attaches the lines to a server and animates them until the context ends. Follow it with Close.
func (c *City) Run(ctx context.Context, lis, sip netip.AddrPort) error {
	all, ctx := errgroup.WithContext(ctx)
	for _, l := range c.lines {
		all.Go(func() error { return l.Run(ctx, lis, sip) })
	}
	for _, s := range c.scenes {
		all.Go(func() error {
			for turn, pause := 0, s.first; sleep(ctx, pause); turn, pause = turn+1, s.pause {
				c.note(s.name, s.play(ctx, turn))
			}
			return nil
		})
	}
	return all.Wait()
}

// Close frees the sockets. It may be called more than once.
func (c *City) Close() {
	for _, l := range c.lines {
		l.Close()
	}
	for _, l := range c.field {
		l.close()
	}
}

// note logs quietly: a dispatcher who holds a floor or a radio is a normal cause of failure.
func (c *City) note(scene string, err error) {
	if err != nil {
		c.log.Debug("skipped", zap.String("scene", scene), zap.Error(err))
	}
}

// sleep reports whether the whole time passed.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
