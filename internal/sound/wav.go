package sound

import (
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
	lowestRate  = 1000
	highestRate = 768000

	tagPCM        = 1
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xFFFE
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

// ReadWAV reads a file of 8-bit or 16-bit PCM, A-law or µ-law, and brings it to 8 kHz mono. The file
// may have up to 128 MiB and last up to an hour. If its writer never filled in the length, the
// audio is taken to run to the end.
func ReadWAV(r io.Reader) ([]int16, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxWAVBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading the WAV file: %w", err)
	case len(file) > maxWAVBytes:
		return nil, fmt.Errorf("the WAV file is larger than %d MiB", maxWAVBytes>>20)
	case len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE":
		return nil, errors.New("not a WAV file: it does not start with RIFF and WAVE")
	}
	finalised := uint64(little.Uint32(file[4:]))+8 == uint64(len(file))
	var format *wavFormat
	for rest := file[12:]; len(rest) >= 8; {
		name, size, body := string(rest[:4]), uint64(little.Uint32(rest[4:])), rest[8:]
		cutShort := size > uint64(len(body))
		switch {
		case name == "data" && format == nil:
			return nil, errors.New("the WAV file has no fmt chunk before its data")
		case name == "data" && (cutShort || size == 0 && !finalised):
			return format.decode(body)
		case name == "data":
			return format.decode(body[:size])
		case cutShort:
			return nil, fmt.Errorf("the WAV file ends inside its %q chunk", name)
		case name == "fmt ":
			if format, err = parseWAVFormat(body[:size]); err != nil {
				return nil, err
			}
		}
		rest = body[min(size+size%2, uint64(len(body))):]
	}
	return nil, errors.New("the WAV file has no data chunk")
}

type wavFormat struct {
	channels, rate int
	width          int // bytes a sample
	sample         func([]byte) int16
}

func parseWAVFormat(chunk []byte) (*wavFormat, error) {
	if len(chunk) < 16 {
		return nil, fmt.Errorf("the WAV file's fmt chunk has %d bytes, and needs 16", len(chunk))
	}
	tag, bits := little.Uint16(chunk), little.Uint16(chunk[14:])
	if tag == tagExtensible && len(chunk) >= 26 {
		tag = little.Uint16(chunk[24:])
	}
	f := &wavFormat{channels: int(little.Uint16(chunk[2:])), width: int(bits / 8)}
	switch {
	case tag == tagPCM && bits == 16:
		f.sample = func(b []byte) int16 { return int16(little.Uint16(b)) }
	case tag == tagPCM && bits == 8:
		f.sample = func(b []byte) int16 { return (int16(b[0]) - 128) << 8 }
	case tag == tagALaw && bits == 8:
		f.sample = func(b []byte) int16 { return codeTables[ALaw].sample[b[0]] }
	case tag == tagMuLaw && bits == 8:
		f.sample = func(b []byte) int16 { return codeTables[MuLaw].sample[b[0]] }
	default:
		return nil, fmt.Errorf("the WAV file has format %d with %d bits; use 8-bit or 16-bit PCM, A-law or µ-law", tag, bits)
	}
	if f.channels == 0 {
		return nil, errors.New("the WAV file has no channels")
	}
	rate := little.Uint32(chunk[4:])
	if rate < lowestRate || rate > highestRate {
		return nil, fmt.Errorf("the WAV file's rate of %d Hz is outside %d-%d", rate, lowestRate, highestRate)
	}
	f.rate = int(rate)
	return f, nil
}

func (f *wavFormat) decode(data []byte) ([]int16, error) {
	frames := len(data) / (f.width * f.channels)
	if time.Duration(frames)*time.Second/time.Duration(f.rate) > maxWAVTime {
		return nil, errors.New("the WAV file lasts longer than an hour")
	}
	pcm := make([]int16, frames)
	for i := range pcm {
		sum := 0
		for range f.channels {
			sum += int(f.sample(data))
			data = data[f.width:]
		}
		pcm[i] = int16(sum / f.channels)
	}
	return resample(pcm, f.rate), nil
}
