package city

import (
	"context"
	"errors"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/narrowband/node"
	"github.com/crossline-dispatch/crossline/internal/narrowband/sim"
	"github.com/crossline-dispatch/crossline/internal/narrowband/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	narrowbandSpeed = 2
	walkSteps       = 40
)

// A handset reaches 1 km, so these are one, one, two and three hops from the modem.
var (
	narrowbandModem = point{36.649, 117.015}
	posts           = []point{{36.6525, 117.0215}, {36.6455, 117.0215}, {36.6505, 117.0285}, {36.6535, 117.0355}}
)

type handset struct {
	*sim.Handset
	heard inbox[node.Text]
}

func narrowbandLine() (*fieldLine, error) {
	l := newFieldLine(92, "窄带自组网 Narrowband", config.KindNarrowband, 7200000)
	l.names, l.group = []string{"搜救1 Search 1", "搜救2 Search 2", "搜救3 Search 3", "搜救4 Search 4"}, "搜救组 Search party"
	l.Narrowband = &config.Narrowband{}
	settings := sim.Config{Modem: narrowbandModem.onHandset(), Speed: narrowbandSpeed, Seed: 1}
	for i := range posts {
		l.Narrowband.Handsets, settings.Handsets = append(l.Narrowband.Handsets, l.terminal(i)), append(settings.Handsets, uint32(l.terminal(i)))
	}
	air, err := sim.New(settings)
	if err != nil {
		return nil, err
	}
	listener, address, err := l.listen()
	if err != nil {
		return nil, err
	}
	l.Narrowband.Modem = address
	l.scenes = []scene{{name: "narrowband", pause: time.Second, play: func(ctx context.Context, _ int) error { return air.Serve(ctx, listener) }}}
	for i, post := range posts {
		h := &handset{Handset: air.Handset(settings.Handsets[i])}
		l.scenes = append(l.scenes, scene{"handset's answer", 0, time.Second, h.answer}, scene{"handset's walk", 0, 3 * time.Second, func(_ context.Context, turn int) error {
			return h.Move(post.round(70, float64(turn)/walkSteps).onHandset())
		}})
	}
	return l, nil
}

func (p point) onHandset() wire.Place {
	return wire.Place{Latitude: p.latitude, Longitude: p.longitude}
}

func (h *handset) answer(context.Context, int) (err error) {
	for _, text := range h.heard.unread(h.Inbox()) {
		switch err = errors.Join(err, h.MarkRead(text)); {
		case !consoleNumbers.Contains(switching.Number(text.From)):
		case asksForDrill(text.Text):
			err = errors.Join(err, h.PressEmergency())
		default:
			err = errors.Join(err, h.Send(text.From, acknowledgement))
		}
	}
	return err
}
