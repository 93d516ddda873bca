package datalink

import (
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/pdcp"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

// The timers of table 20.
const (
	tMsg2         = 960 * time.Millisecond
	tRrcReq       = 640 * time.Millisecond
	tRrcRsp       = 10240 * time.Millisecond
	tParaChg      = 10240 * time.Millisecond
	tSubnetStable = 60 * time.Second
	tBgRead       = 650 * time.Millisecond
	tOffline      = 1600 * time.Millisecond
)

const maxFrequencies = 16

// Config describes a node. Start from DefaultConfig.
type Config struct {
	Serial      uint32 // nodeSN, which no other node may have
	SonID       uint8  // 0 to 7
	Keys        Keys
	Frequencies []uint16      // in units of 100 kHz, in order of preference
	Bandwidth   phy.Bandwidth // of a subnet that this node deploys
	HARQRepeats int           // 0 to 3
	Seed        uint64        // mixed with the serial; give each start a new one

	// Faults is optional, and counts under Line.
	Faults *faults.Reporter
	Line   uint8
}

// DefaultConfig returns a node on 20 MHz at 1,437 MHz, with keys of zero and no ciphering.
func DefaultConfig(serial uint32) Config {
	return Config{Serial: serial, Frequencies: []uint16{14370}, Bandwidth: phy.N100, HARQRepeats: 3}
}

// Frequencies turns a list in MHz into one for [Config]. An empty one gives the default.
func Frequencies(megahertz ...float64) (units []uint16, err error) {
	if len(megahertz) == 0 {
		return DefaultConfig(0).Frequencies, nil
	} else if len(megahertz) > maxFrequencies {
		return nil, fmt.Errorf("there are more than %d frequencies", maxFrequencies)
	}
	for _, f := range megahertz {
		tenths := math.Round(10 * f)
		if valid := tenths >= 1 && tenths <= math.MaxUint16 && math.Abs(10*f-tenths) < 1e-6; !valid {
			return nil, fmt.Errorf("%v is not a frequency up to 6553.5 MHz, in steps of 0.1", f)
		}
		units = append(units, uint16(tenths))
	}
	return units, nil
}

func (c Config) check() error {
	switch {
	case c.SonID > 7:
		return fmt.Errorf("the sonId is %d, outside 0 to 7", c.SonID)
	case len(c.Frequencies) == 0 || len(c.Frequencies) > maxFrequencies:
		return fmt.Errorf("there are %d frequencies, outside 1 to %d", len(c.Frequencies), maxFrequencies)
	case c.Bandwidth > phy.N100:
		return fmt.Errorf("the bandwidth is %d, outside 0 to %d", c.Bandwidth, phy.N100)
	case c.HARQRepeats < 0 || c.HARQRepeats > 3:
		return fmt.Errorf("HARQ is to repeat %d times, outside 0 to 3", c.HARQRepeats)
	}
	return nil
}

// Keys is what all the nodes of a network are given beforehand (6.2.1.3, 6.2.2.2 d).
type Keys struct {
	Network [32]byte
	Stream  [8]byte
	pdcp.Security
}

// DeriveKeys makes every key from one random secret, and turns on ZUC.
func DeriveKeys(secret []byte) (Keys, error) {
	if len(secret) == 0 {
		return Keys{}, errors.New("the mesh secret is empty")
	}
	b, err := hkdf.Key(sha256.New, secret, nil, "crossline mesh data link", 88)
	if err != nil {
		return Keys{}, fmt.Errorf("deriving the mesh keys: %w", err)
	}
	return Keys{Network: [32]byte(b), Stream: [8]byte(b[32:]), Security: pdcp.Security{
		ZUC: true, SignalCipher: [16]byte(b[40:]), SignalIntegrity: [16]byte(b[56:]), DataCipher: [16]byte(b[72:]),
	}}, nil
}
