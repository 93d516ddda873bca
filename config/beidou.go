package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/port"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxCards        = 5000
	maxTransmitters = 32
)

// Card gives a team's BeiDou card its network number.
type Card struct {
	Card   CardNumber       `mapstructure:"card"`
	Number switching.Number `mapstructure:"number"`
}

// CardNumber is a BeiDou address.
type CardNumber uint32

// BeiDou holds the settings of a line whose kind is [KindBeiDou].
type BeiDou struct {
	// Interval and Level serve for a card that does not tell its own.
	Interval  time.Duration `mapstructure:"interval"`
	Level     int           `mapstructure:"level"`
	LevelBits []int         `mapstructure:"level_bits"` // empty for the usual sizes
	Frequency int           `mapstructure:"frequency"`
	Confirm   bool          `mapstructure:"confirm"`

	Tries       int           `mapstructure:"tries"`
	ReceiptWait time.Duration `mapstructure:"receipt_wait"` // zero for three intervals
	Expiry      time.Duration `mapstructure:"expiry"`       // of an order
	Broadcast   CardNumber    `mapstructure:"broadcast"`
	Heartbeat   time.Duration `mapstructure:"heartbeat"`
}

func defaultBeiDou() BeiDou {
	return BeiDou{Interval: time.Minute, Level: 2, Frequency: 2, Tries: 5, Expiry: time.Hour}
}

func (l Line) validateBeiDou(p *problems, key string) {
	if len(l.Terminals) == 0 || len(l.Terminals) > maxTransmitters {
		p.add(key+".terminals", "needs 1 to %d addresses, such as serial:///dev/ttyUSB0?baud=115200", maxTransmitters)
	}
	for i, text := range l.Terminals {
		if _, err := port.Parse(text); err != nil {
			p.add(key+".terminals", "%v", err)
		} else if slices.Index(l.Terminals, text) < i {
			p.add(key+".terminals", "%q is there twice", text)
		}
	}
	if len(l.Cards) > maxCards {
		p.add(key+".cards", "lists more than %d", maxCards)
	}
	cards, numbers := map[CardNumber]bool{}, map[switching.Number]bool{}
	for i, c := range l.Cards {
		entry := fmt.Sprintf("%s.cards[%d]", key, i)
		if c.Card == 0 || cards[c.Card] {
			p.add(entry+".card", "is missing, or there twice")
		}
		cards[c.Card] = true
		l.claimNumber(p, entry+".number", c.Number, numbers)
	}
	b, key := l.BeiDou, key+".beidou"
	within(p, key+".interval", b.Interval, 10*time.Millisecond, time.Hour)
	within(p, key+".level", b.Level, 1, 5)
	within(p, key+".frequency", b.Frequency, 1, 255)
	within(p, key+".tries", b.Tries, 1, 100)
	within(p, key+".receipt_wait", b.ReceiptWait, 0, time.Hour)
	within(p, key+".expiry", b.Expiry, time.Second, 7*24*time.Hour)
	within(p, key+".heartbeat", b.Heartbeat, 0, 48*time.Hour)
	if len(b.LevelBits) != 0 && (len(b.LevelBits) != 5 || slices.Min(b.LevelBits) < 512 || slices.Max(b.LevelBits) > 14000) {
		p.add(key+".level_bits", "needs five sizes from 512 to 14000")
	}
}
