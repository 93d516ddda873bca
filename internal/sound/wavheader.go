package sound

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

const (
	lowestRate  = 1000
	highestRate = 768000
	maxChunks   = 1000
	// A writer that cannot go back to fill in the length leaves zero, or about 2 GiB or 4 GiB.
	placeholderMargin = 1 << 16

	tagPCM        = 1
	tagFloat      = 3
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xFFFE
)

// ErrIncomplete is for a file that ends before its header does.
var ErrIncomplete = errors.New("the WAV file is incomplete")

// WAV is a file whose header has been read.
type WAV struct {
	// Missing is the number of bytes of audio that the header promises and the file lacks.
	Missing int64

	channels, rate int
	width          int // bytes a sample
	sample         func([]byte) int16
	data           *io.SectionReader
}

func (w *WAV) frameSize() int64 { return int64(w.width * w.channels) }

// OpenWAV accepts PCM of 8 to 32 bits, floating point, A-law and µ-law, at any rate. If the writer
// never filled in the length, or left it behind, the audio is taken to run to the end.
func OpenWAV(file io.ReaderAt, size int64) (*WAV, error) {
	var failed error
	peek := func(at, length int64) []byte {
		data := make([]byte, max(0, min(length, size-at)))
		if n, err := file.ReadAt(data, at); n < len(data) {
			failed = err
		}
		return data
	}
	wav, err := findData(file, size, peek)
	if failed != nil {
		return nil, fmt.Errorf("reading the WAV file: %w", failed)
	}
	return wav, err
}

func findData(file io.ReaderAt, size int64, peek func(at, length int64) []byte) (wav *WAV, err error) {
	head := peek(0, 12)
	switch {
	case !strings.HasPrefix("RIFF", string(head[:min(4, len(head))])) || (len(head) == 12 && string(head[8:]) != "WAVE"):
		return nil, errors.New("not a WAV file: it does not start with RIFF and WAVE")
	case len(head) < 12:
		return nil, fmt.Errorf("%w: it has only %d bytes", ErrIncomplete, size)
	}
	riffEnd, at := int64(little.Uint32(head[4:]))+8, int64(len(head))
	for range maxChunks {
		if head = peek(at, 8); len(head) < 8 {
			return nil, fmt.Errorf("%w: it has no data chunk", ErrIncomplete)
		}
		name, length := string(head[:4]), int64(little.Uint32(head[4:]))
		at += 8
		end := at + length
		// Some writers leave out the byte that pads an odd chunk.
		next := end
		if length%2 == 1 && !startsChunk(peek(end, 8), size-end) {
			next++
		}
		switch {
		case name == "data" && wav == nil:
			return nil, errors.New("the WAV file has no fmt chunk before its data")
		case name == "data":
			headerEndsHere := length == 0 || riffEnd <= next
			if end > size && !isPlaceholder(length) {
				wav.Missing = end - size
			}
			if end > size || (headerEndsHere && next < size && !startsTrailer(peek(next, 8), size-next)) {
				end = size
			}
			wav.data = io.NewSectionReader(file, at, end-at)
			return wav, nil
		case !isChunkName(head[:4]):
			return nil, fmt.Errorf("the WAV file is damaged at byte %d", at-8)
		case end > size:
			return nil, fmt.Errorf("%w: it ends inside its %q chunk", ErrIncomplete, name)
		case name == "fmt ":
			if wav, err = parseFormat(peek(at, min(length, 40))); err != nil {
				return nil, err
			}
		}
		at = next
	}
	return nil, fmt.Errorf("the WAV file has no data among its first %d chunks", maxChunks)
}

func isPlaceholder(length int64) bool {
	return length > 1<<32-placeholderMargin || (length > 1<<31-placeholderMargin && length <= 1<<31)
}

func isChunkName(name []byte) bool {
	return !bytes.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' })
}

func startsChunk(head []byte, room int64) bool {
	return len(head) == 8 && isChunkName(head[:4]) && int64(little.Uint32(head[4:])) <= room-8
}

// startsTrailer tells a chunk or an ID3 tag from more audio.
func startsTrailer(head []byte, room int64) bool {
	return startsChunk(head, room) || bytes.HasPrefix(head, []byte("ID3")) || (bytes.HasPrefix(head, []byte("TAG")) && room == 128)
}

func parseFormat(chunk []byte) (*WAV, error) {
	if len(chunk) < 16 {
		return nil, fmt.Errorf("the WAV file's fmt chunk has %d bytes, and needs 16", len(chunk))
	}
	tag, rate, frameSize, bits := little.Uint16(chunk), little.Uint32(chunk[4:]), little.Uint16(chunk[12:]), int(little.Uint16(chunk[14:]))
	if tag == tagExtensible && len(chunk) >= 26 {
		tag = little.Uint16(chunk[24:])
	}
	w := &WAV{channels: int(little.Uint16(chunk[2:])), rate: int(rate), width: (bits + 7) / 8}
	switch {
	case tag == tagPCM && bits == 8:
		w.sample = func(b []byte) int16 { return (int16(b[0]) - 128) << 8 }
	case tag == tagPCM && bits > 8 && bits <= 32:
		w.sample = func(b []byte) int16 { return int16(little.Uint16(b[len(b)-2:])) }
	case tag == tagFloat && bits == 32:
		w.sample = func(b []byte) int16 { return fromFloat(float64(math.Float32frombits(little.Uint32(b)))) }
	case tag == tagFloat && bits == 64:
		w.sample = func(b []byte) int16 { return fromFloat(math.Float64frombits(little.Uint64(b))) }
	case tag == tagALaw && bits == 8:
		w.sample = func(b []byte) int16 { return codeTables[ALaw].sample[b[0]] }
	case tag == tagMuLaw && bits == 8:
		w.sample = func(b []byte) int16 { return codeTables[MuLaw].sample[b[0]] }
	default:
		return nil, fmt.Errorf("the WAV file has format %d with %d bits; use PCM, floating point, A-law or µ-law", tag, bits)
	}
	switch {
	case w.channels == 0:
		return nil, errors.New("the WAV file has no channels")
	case rate < lowestRate || rate > highestRate:
		return nil, fmt.Errorf("the WAV file's rate of %d Hz is outside %d-%d", rate, lowestRate, highestRate)
	case int64(frameSize) > w.frameSize():
		return nil, fmt.Errorf("the WAV file's frames of %d bytes do not fit %d channel(s) of %d bits", frameSize, w.channels, bits)
	}
	return w, nil
}

func fromFloat(sample float64) int16 {
	if math.IsNaN(sample) {
		return 0
	}
	return clip(sample * fullScale)
}
