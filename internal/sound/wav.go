package sound

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

const (
	maxWAVBytes = 128 << 20
	maxWAVTime  = time.Hour
)

var little = binary.LittleEndian

// WriteWAV writes pcm as a 16-bit WAV file.
func WriteWAV(w io.Writer, pcm []int16) error {
	const headerAfterSize = 36
	size := 2 * uint64(len(pcm))
	if size > math.MaxUint32-headerAfterSize {
		return fmt.Errorf("%s of audio is too long for a WAV file", Duration(len(pcm)))
	}
	file := little.AppendUint32([]byte("RIFF"), uint32(headerAfterSize+size))
	file = little.AppendUint32(append(file, "WAVEfmt "...), 16)
	file = little.AppendUint16(file, tagPCM)
	file = little.AppendUint16(file, 1) // channels
	file = little.AppendUint32(file, Rate)
	file = little.AppendUint32(file, 2*Rate) // bytes a second
	file = little.AppendUint16(file, 2)      // bytes a frame
	file = little.AppendUint16(file, 16)     // bits a sample
	file = little.AppendUint32(append(file, "data"...), uint32(size))
	file, err := binary.Append(file, little, pcm)
	if err == nil {
		_, err = w.Write(file)
	}
	return err
}

// ReadWAV reads a whole file that [OpenWAV] accepts, even one that is cut short, as mono. The file may
// have up to 128 MiB and last up to an hour.
func ReadWAV(r io.Reader) ([]int16, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxWAVBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the WAV file: %w", err)
	case len(file) > maxWAVBytes:
		return nil, fmt.Errorf("the WAV file is larger than %d MiB", maxWAVBytes>>20)
	}
	wav, err := OpenWAV(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return nil, err
	}
	if wav.Samples() > int64(Samples(maxWAVTime)) {
		return nil, errors.New("the WAV file lasts longer than an hour")
	}
	sides, err := wav.read(0, int(wav.Samples()), 1)
	if err != nil {
		return nil, err
	}
	return sides[0], nil
}

// Sides is 2 for a stereo file, and 1 for any other, whose channels are mixed.
func (w *WAV) Sides() int {
	if w.channels == 2 {
		return 2
	}
	return 1
}

// Samples is the length at 8 kHz.
func (w *WAV) Samples() int64 { return w.data.Size() / w.frameSize() * Rate / int64(w.rate) }

// Source gives the file's own bytes from one 8 kHz sample up to another.
func (w *WAV) Source(from, to int64) io.Reader {
	place := func(sample int64) int64 { return sample * int64(w.rate) / Rate * w.frameSize() }
	return io.NewSectionReader(w.data, place(from), place(to)-place(from))
}

// Read returns a stretch of each side, at 8 kHz. Stretches that follow each other join without a seam.
func (w *WAV) Read(from int64, count int) ([][]int16, error) { return w.read(from, count, w.Sides()) }

func (w *WAV) read(from int64, count, sides int) ([][]int16, error) {
	filter := newResampler(w.rate)
	first, end := filter.needs(from, count)
	frames := int(min(end, w.data.Size()/w.frameSize()) - first)
	pcm := make([][]int16, sides)
	for side := range pcm {
		pcm[side] = make([]int16, 0, max(0, frames))
	}
	const bytesAtOnce = 64 << 10
	size, mixed := int(w.frameSize()), w.channels/sides
	buffer := make([]byte, max(0, min(frames, bytesAtOnce/size+1))*size)
	for done := 0; done < frames; done = len(pcm[0]) {
		data := buffer[:min(len(buffer), (frames-done)*size)]
		if n, err := w.data.ReadAt(data, (first+int64(done))*int64(size)); n < len(data) {
			return nil, fmt.Errorf("reading the WAV file: %w", err)
		}
		for len(data) > 0 {
			for side := range pcm {
				sum := 0
				for range mixed {
					sum, data = sum+int(w.sample(data[:w.width])), data[w.width:]
				}
				pcm[side] = append(pcm[side], int16(sum/mixed))
			}
		}
	}
	for side := range pcm {
		pcm[side] = filter.apply(pcm[side], first, from, count)
	}
	return pcm, nil
}
