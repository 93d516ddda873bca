package talk

import (
	"encoding/binary"
	"math"
	"time"
)

const (
	// PacketTime is the speech in a full packet: one multiframe.
	PacketTime = 160 * time.Millisecond
	// PacketSamples is the same at 8 kHz.
	PacketSamples = 1280

	audioHeader = 4
)

// The tables of IMA ADPCM.
var (
	indexMoves = [8]int{-1, -1, -1, -1, 2, 4, 6, 8}
	stepSizes  = [89]int{
		7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88, 97, 107, 118,
		130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658, 724, 796, 876, 963, 1060,
		1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660, 4026, 4428, 4871, 5358, 5894, 6484,
		7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
	}
)

// Coder makes DVI4 blocks: IMA ADPCM at 32 kbit/s. Each block starts with the coder's state, so a lost
// one spoils no other. The zero value is ready.
//
//	predicted sample 2 | step index 1 | 0 | two samples in each byte, the first in the high half
type Coder struct{ predicted, index int }

// Encode returns the block for up to PacketSamples. An odd last sample is left out.
func (c *Coder) Encode(pcm []int16) []byte {
	block := append(binary.BigEndian.AppendUint16(nil, uint16(c.predicted)), byte(c.index), 0)
	for ; len(pcm) >= 2; pcm = pcm[2:] {
		high := c.quantise(pcm[0])
		block = append(block, high<<4|c.quantise(pcm[1]))
	}
	return block
}

func (c *Coder) quantise(sample int16) (code byte) {
	difference := int(sample) - c.predicted
	if difference < 0 {
		code, difference = 8, -difference
	}
	for bit, step := byte(4), stepSizes[c.index]; bit > 0; bit, step = bit>>1, step>>1 {
		if difference >= step {
			code, difference = code|bit, difference-step
		}
	}
	c.follow(code)
	return code
}

func (c *Coder) follow(code byte) int16 {
	step := stepSizes[c.index]
	change := step>>3 + int(code>>2&1)*step + int(code>>1&1)*(step>>1) + int(code&1)*(step>>2)
	if code&8 != 0 {
		change = -change
	}
	c.predicted = min(max(c.predicted+change, math.MinInt16), math.MaxInt16)
	c.index = min(max(c.index+indexMoves[code&7], 0), len(stepSizes)-1)
	return int16(c.predicted)
}

// DecodeAudio returns the samples of a block.
func DecodeAudio(block []byte) ([]int16, error) {
	if len(block) < audioHeader || len(block) > audioHeader+PacketSamples/2 || int(block[2]) >= len(stepSizes) {
		return nil, ErrMalformed
	}
	c := Coder{int(int16(binary.BigEndian.Uint16(block))), int(block[2])}
	pcm := make([]int16, 0, 2*(len(block)-audioHeader))
	for _, codes := range block[audioHeader:] {
		pcm = append(pcm, c.follow(codes>>4), c.follow(codes&15))
	}
	return pcm, nil
}
