package media

import (
	"sync"

	"github.com/pion/rtp"
)

// scratch is room for working on one packet. A stream's own would have left the processor's cache since
// its last packet.
type scratch struct {
	parsed   rtp.Packet
	pcm      [maxDatagram]int16
	datagram [maxDatagram]byte
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func takeScratch() *scratch { return scratches.Get().(*scratch) }

func (s *scratch) giveBack() { scratches.Put(s) }
