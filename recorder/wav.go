package recorder

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	wavHeaderSize = 44
	maxLanes      = 32
)

// WAV is a programme as a file of 16-bit PCM at 8 kHz, with its silences.
type WAV struct {
	Programme
	// Lanes gives each of these groups a channel. Without them, a single duplex call has its caller on
	// the left and its callee on the right, and anything else is mixed into one channel.
	Lanes []switching.Number
}

func (w WAV) channels() int {
	another := func(record Record) bool { return wholeID(record.ID) != wholeID(w.Recordings[0].ID) }
	if len(w.Lanes) == 0 && len(w.Recordings) > 0 && w.Recordings[0].Duplex && !slices.ContainsFunc(w.Recordings, another) {
		return 2
	}
	return max(1, len(w.Lanes))
}

func (w WAV) frames() int64 { return max(0, int64(w.To.Sub(w.From)/sound.Duration(1))) }

// Size is the file's length in bytes.
func (w WAV) Size() int64 { return wavHeaderSize + 2*w.frames()*int64(w.channels()) }

func (w WAV) header() []byte {
	little, channels := binary.LittleEndian, uint16(w.channels())
	b := little.AppendUint32([]byte("RIFF"), uint32(w.Size()-8))
	b = little.AppendUint16(little.AppendUint16(little.AppendUint32(append(b, "WAVEfmt "...), 16), 1), channels)
	b = little.AppendUint32(little.AppendUint32(b, sound.Rate), 2*sound.Rate*uint32(channels))
	b = little.AppendUint16(little.AppendUint16(b, 2*channels), 16)
	return little.AppendUint32(append(b, "data"...), uint32(w.Size()-wavHeaderSize))
}

// WriteWAV writes the file in constant memory.
func (r *Recorder) WriteWAV(ctx context.Context, out io.Writer, w WAV) error {
	if w.Size() > math.MaxUint32 || len(w.Lanes) > maxLanes {
		return refuse(switching.Invalid, "a WAV file holds at most 4 GiB and %d groups; choose a shorter time or fewer groups", maxLanes)
	}
	m := mixer{out: bufio.NewWriterSize(out, 64<<10), channels: w.channels()}
	_, _ = m.out.Write(w.header()) // the buffer keeps the first error
	err := r.Play(ctx, w.Programme, func(piece Piece) error {
		if err := m.advance(ctx, int64(piece.At.Sub(w.From)/sound.Duration(1))); err != nil {
			return err
		}
		for channel := range m.channels {
			switch {
			case len(w.Lanes) > 0 && !slices.Contains(piece.Record.Groups, w.Lanes[channel]):
			case len(w.Lanes) == 0 && m.channels == 2 && piece.Callee != (channel == 1):
			default:
				m.add(channel, piece.PCM)
			}
		}
		return nil
	})
	if err == nil {
		err = m.advance(ctx, w.frames())
	}
	if err != nil {
		return err
	}
	return m.out.Flush()
}

// mixer holds only the frames from its position to the end of the latest piece.
type mixer struct {
	out      *bufio.Writer
	channels int
	position int64
	pending  []int32 // interleaved
}

func (m *mixer) add(channel int, pcm []int16) {
	if short := len(pcm)*m.channels - len(m.pending); short > 0 {
		m.pending = append(m.pending, make([]int32, short)...)
	}
	for i, sample := range pcm {
		m.pending[i*m.channels+channel] += int32(sample)
	}
}

func (m *mixer) advance(ctx context.Context, to int64) error {
	for m.position < to && ctx.Err() == nil {
		frames := int(min(to-m.position, sound.Rate))
		samples, block := frames*m.channels, m.out.AvailableBuffer()
		mixed := min(samples, len(m.pending))
		for _, sum := range m.pending[:mixed] {
			block = binary.LittleEndian.AppendUint16(block, uint16(min(max(sum, math.MinInt16), math.MaxInt16)))
		}
		if _, err := m.out.Write(append(block, make([]byte, 2*(samples-mixed))...)); err != nil {
			return err
		}
		m.pending, m.position = slices.Delete(m.pending, 0, mixed), m.position+int64(frames)
	}
	return ctx.Err()
}
