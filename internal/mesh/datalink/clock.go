package datalink

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
	"github.com/crossline-dispatch/crossline/internal/mesh/phy"
)

const (
	cycleFrames  = 1 << 10 // the system frame number wraps
	clockFrames  = 1 << 26 // ssfnCycle wraps
	subframes    = 10
	maxClockSkew = 400 // frames; a burst that is further from our time belongs to another subnet
)

// clock counts the subnet's frames, without wrapping.
type clock struct {
	shift time.Duration
	done  int64 // the last frame that has had its turn to transmit
}

func (c *clock) frame(now time.Duration) int64 { return int64((now + c.shift) / phy.FrameTime) }

// set starts a frame now. The count begins a whole wrap up, so that no recent frame is negative.
func (c *clock) set(now time.Duration, frame int64) {
	c.done = clockFrames + frame
	c.shift = time.Duration(c.done)*phy.FrameTime - now
}

// unwrap returns the frame nearest to now that has this number on the air.
func (c *clock) unwrap(now time.Duration, number int64) int64 {
	frame := c.frame(now)
	return frame + (number-frame+clockFrames/2)&(clockFrames-1) - clockFrames/2
}

// follow reports whether a frame is near our time, and catches up if it is ahead. Delay can only make a
// burst seem early in the count, so all nodes settle on the fastest clock and jitter moves none of them.
func (c *clock) follow(now time.Duration, frame int64) bool {
	ahead := frame - c.frame(now)
	if ahead > maxClockSkew || ahead < -maxClockSkew {
		return false
	}
	if ahead > 0 {
		c.shift = time.Duration(frame)*phy.FrameTime - now
	}
	return true
}

func activeTime(frame int64) rrc.ActiveTime {
	return rrc.ActiveTime{Cycle: uint16(frame / cycleFrames), Subframe: uint16(frame % cycleFrames * subframes)}
}

func (l *Link) frameOf(t rrc.ActiveTime) int64 {
	return l.clock.unwrap(l.now, int64(t.Cycle)*cycleFrames+int64(t.Subframe/subframes))
}
