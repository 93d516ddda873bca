package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
)

// The bounds of CityLoad.
const (
	MaxConsoles  = 500
	MaxCityCalls = 1000
	MaxScale     = 10
)

const cityTextRate = 200

// CityLoad is the size of a city.
type CityLoad struct {
	Consoles int `json:"consoles"`
	Calls    int `json:"calls"`
	Talkers  int `json:"talkers"` // in each call
	Radios   int `json:"radios"`
	TextRate int `json:"texts_per_second"`
}

// NewCityLoad returns the load that the targets are for.
func NewCityLoad() CityLoad {
	return CityLoad{Consoles: 200, Calls: 300, Talkers: 1, Radios: cityRadios, TextRate: cityTextRate}
}

func (l CityLoad) String() string {
	return fmt.Sprintf("%d lines, %d trains, %d radios, %d consoles, %d recorded calls with %d talker(s), %d texts a second", cityLines, cityTrains, l.Radios, l.Consoles, l.Calls, l.Talkers, l.TextRate)
}

func (l CityLoad) validate() error {
	switch {
	case l.Consoles < 1 || l.Consoles > MaxConsoles:
		return fmt.Errorf("--consoles: %d is outside 1 to %d", l.Consoles, MaxConsoles)
	case l.Calls < 1 || l.Calls > MaxCityCalls:
		return fmt.Errorf("--calls: %d is outside 1 to %d", l.Calls, MaxCityCalls)
	case l.Talkers < 1 || l.Talkers > 2:
		return fmt.Errorf("--talkers: %d is outside 1 to 2", l.Talkers)
	case l.Radios < cityTrains || l.Radios > MaxScale*cityRadios:
		return fmt.Errorf("--radios: %d is outside %d to %d", l.Radios, cityTrains, MaxScale*cityRadios)
	}
	return nil
}

// A city is a server with all of a CityLoad at hand.
type city struct {
	CityLoad
	server crossline
	pid    int
	admin  *client.Client
	town   *town
	trunks *trunks
	desks  *desks
}

func (l CityLoad) run(ctx context.Context, executable string, work func(context.Context, *city) error) error {
	data, err := os.MkdirTemp("", "crossline-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	c := &city{CityLoad: l, town: &town{radios: l.Radios}}
	if c.trunks, err = openTrunks(cityLines); err != nil {
		return err
	}
	defer c.trunks.close()
	if c.server, err = newCrossline(executable, data, rand.Text(), c.trunks.site(true)); err != nil {
		return err
	}
	c.trunks.server = c.server.sip
	for line := range c.town.lines {
		c.town.lines[line].host = c.trunks.host(line)
	}
	return c.server.run(ctx, func(ctx context.Context, pid int) (err error) {
		if c.admin, err = c.server.login(ctx, accounts.Admin); err != nil {
			return err
		}
		defer c.admin.Close()
		defer c.town.disconnect()
		if c.pid, err = pid, c.town.populate(ctx, c.server, c.admin); err != nil {
			return err
		}
		if c.desks, err = logInDesks(ctx, c.server, l.Consoles); err != nil {
			return err
		}
		return work(ctx, c)
	})
}

// Traffic is what became of a city's load.
type Traffic struct {
	Speech    Speech `json:"speech"`
	Texts     int64  `json:"texts"`
	Delivered int64  `json:"delivered"`
	Events    Spread `json:"event_delay"` // from a line sending a text until a console learns of it
}

// live seats the consoles and sets up the calls, keeps the load up while work runs, and then takes them down.
// The texts stop when work calls the function that it is given.
func (c *city) live(ctx context.Context, limit time.Duration, work func(stopTexts func()) error) (t Traffic, err error) {
	voices := &chorus{}
	defer voices.close()
	defer c.desks.leaveAll()
	c.desks.sentAt, c.desks.delays = make([]atomic.Int64, int(limit.Seconds()*float64(c.TextRate))), &histogram{}
	for desk := range c.Consoles {
		if err := c.desks.sit(ctx, desk); err != nil {
			return t, err
		}
	}
	defer c.trunks.hangUp()
	if err := c.trunks.duplexCalls(ctx, voices, c.Calls); err != nil {
		return t, err
	}
	for i, p := range voices.parties {
		p.talks = i%2 < c.Talkers
	}
	loaded, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	var quiet atomic.Bool
	c.town.delivered.Store(0)
	running.Go(func() { t.Speech = voices.speak(loaded, time.Hour) })
	running.Go(func() {
		next := 0
		c.town.animate(loaded, func(turn int) {
			for ; next < min((turn+1)*c.TextRate/int(time.Second/turnTime), len(c.desks.sentAt)) && !quiet.Load(); next++ {
				c.desks.sentAt[next].Store(time.Now().UnixNano())
				if c.town.write(next%c.Radios, cityRadio((next+1)%c.Radios), fmt.Appendf(nil, "%s%0*d", textMark, textDigits, next)) {
					t.Texts++
				}
			}
		})
	})
	err = work(func() { quiet.Store(true) })
	stop()
	running.Wait()
	t.Delivered, t.Events = c.town.delivered.Load(), c.desks.delays.spread()
	return t, errors.Join(err, ctx.Err())
}
