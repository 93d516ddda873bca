package sound

import (
	"math"
	"slices"

	"github.com/zaf/g711"
)

// Law is one of the two G.711 codings.
type Law uint8

// The two laws.
const (
	ALaw Law = iota
	MuLaw
)

// G.711 looks at no more than the top 14 bits of a sample.
const unusedBits = 2

type codeTable struct {
	sample [256]int16
	code   [1 << (16 - unusedBits)]byte
}

var codeTables = [...]*codeTable{
	ALaw:  newCodeTable(g711.DecodeAlawFrame, g711.EncodeAlawFrame),
	MuLaw: newCodeTable(decodeMuLaw, g711.EncodeUlawFrame),
}

// decodeMuLaw keeps µ-law's two zeros apart, so that every code survives decoding and encoding.
func decodeMuLaw(code byte) int16 {
	if code == 0x7F {
		return -1
	}
	return g711.DecodeUlawFrame(code)
}

func newCodeTable(decode func(byte) int16, encode func(int16) byte) *codeTable {
	t := new(codeTable)
	for i := range t.code {
		// The library cannot negate the lowest sample.
		t.code[i] = encode(max(int16(i<<unusedBits), -math.MaxInt16))
	}
	for code := range t.sample {
		t.sample[code] = decode(byte(code))
		t.code[uint16(t.sample[code])>>unusedBits] = byte(code)
	}
	return t
}

// Encode appends the codes of pcm to dst. It allocates only if dst lacks room.
func (l Law) Encode(dst []byte, pcm []int16) []byte {
	t, start := codeTables[l], len(dst)
	dst = slices.Grow(dst, len(pcm))[:start+len(pcm)]
	for i, sample := range pcm {
		dst[start+i] = t.code[uint16(sample)>>unusedBits]
	}
	return dst
}

// Decode appends the samples of codes to dst. It allocates only if dst lacks room.
func (l Law) Decode(dst []int16, codes []byte) []int16 {
	t, start := codeTables[l], len(dst)
	dst = slices.Grow(dst, len(codes))[:start+len(codes)]
	for i, code := range codes {
		dst[start+i] = t.sample[code]
	}
	return dst
}
