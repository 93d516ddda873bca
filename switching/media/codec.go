package media

import "github.com/crossline-dispatch/crossline/internal/sound"

// Codec is a G.711 law at 8 kHz.
type Codec uint8

// The codecs.
const (
	ALaw  Codec = iota // PCMA, static payload type 8
	MuLaw              // PCMU, static payload type 0
)

func (c Codec) law() sound.Law {
	if c == MuLaw {
		return sound.MuLaw
	}
	return sound.ALaw
}
