package config

import (
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/port"
	"github.com/crossline-dispatch/crossline/switching"
)

// An address on the air has five bits, and the gateway takes one.
const maxHandsets = 30

// Narrowband holds the settings of a line whose kind is [KindNarrowband].
type Narrowband struct {
	Modem string `mapstructure:"modem"`
	// Handsets are in the order that every one of them is programmed with.
	Handsets []switching.Number `mapstructure:"handsets"`
}

func (l Line) validateNarrowband(p *problems, key string) {
	key += ".narrowband"
	if l.Narrowband == nil {
		p.add(key, "needs a modem and handsets")
		return
	}
	if _, err := port.Parse(l.Narrowband.Modem); err != nil {
		p.add(key+".modem", "%v", err)
	}
	if count := len(l.Narrowband.Handsets); count == 0 || count > maxHandsets {
		p.add(key+".handsets", "needs 1 to %d numbers", maxHandsets)
	}
	taken := map[switching.Number]bool{}
	for i, number := range l.Narrowband.Handsets {
		l.claimNumber(p, fmt.Sprintf("%s.handsets[%d]", key, i), number, taken)
	}
}
