// Package tape is the file format of recorded audio. A file is only ever appended to, and whatever
// prefix of it survives a crash can be read.
//
//	file   "XLTAPE" version:u16 chunk...
//	chunk  kind:u8 length:u32 crc32:u32 payload        (big-endian; the CRC is of the payload)
//	'D'    the recording's description, as JSON; the last one counts
//	'A'    offset:u32 party:u16 group:u32 flags:u8 audio  (A-law; the offset is in samples)
package tape

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// Header starts each file.
const Header = magic + "\x00\x01"

const (
	magic       = "XLTAPE"
	chunkHeader = 9
	spanHeader  = 11
	maxPayload  = 4 << 20

	flagFirst   = 1
	flagCallee  = 2
	flagUnheard = 4
)

// Span is a run of one talker's audio.
type Span struct {
	Offset, Samples int
	Party           int // its place in the description's parties
	Group           uint32
	First           bool // of a burst
	Callee          bool // the second side of a duplex call
	Unheard         bool

	// At is where its audio is in the file. Only Scan sets it.
	At int64
}

// End is the offset after its last sample.
func (s Span) End() int { return s.Offset + s.Samples }

func appendChunk(b []byte, kind byte, fill func([]byte) []byte) []byte {
	start := len(b)
	b = fill(append(b, kind, 0, 0, 0, 0, 0, 0, 0, 0))
	payload := b[start+chunkHeader:]
	binary.BigEndian.PutUint32(b[start+1:], uint32(len(payload)))
	binary.BigEndian.PutUint32(b[start+5:], crc32.ChecksumIEEE(payload))
	return b
}

// AppendDescription appends a 'D' chunk.
func AppendDescription(b, description []byte) []byte {
	return appendChunk(b, 'D', func(b []byte) []byte { return append(b, description...) })
}

// AppendAudio appends an 'A' chunk.
func AppendAudio(b []byte, s Span, audio []byte) []byte {
	var flags byte
	for flag, set := range [...]bool{flagFirst: s.First, flagCallee: s.Callee, flagUnheard: s.Unheard} {
		if set {
			flags |= byte(flag)
		}
	}
	return appendChunk(b, 'A', func(b []byte) []byte {
		b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint32(b, uint32(s.Offset)), uint16(s.Party))
		return append(append(binary.BigEndian.AppendUint32(b, s.Group), flags), audio...)
	})
}

// Contents is what a file holds, apart from the audio itself.
type Contents struct {
	Description []byte
	Spans       []Span
	// Size is that of the sound part. Anything after it is torn or damaged.
	Size int64
}

// Scan reads a file up to its end or its first bad chunk.
func Scan(file io.Reader) (c Contents, err error) {
	reader := bufio.NewReaderSize(file, 64<<10)
	head := make([]byte, chunkHeader)
	if _, err := io.ReadFull(reader, head[:len(Header)]); err != nil {
		return c, unlessTorn(err)
	}
	if string(head[:len(magic)]) != magic {
		return c, errors.New("it is not a Crossline recording")
	}
	if string(head[:len(Header)]) != Header {
		return c, fmt.Errorf("its format version is %d, which a newer Crossline wrote", binary.BigEndian.Uint16(head[len(magic):]))
	}
	c.Size = int64(len(Header))
	var payload []byte
	for {
		if _, err := io.ReadFull(reader, head); err != nil {
			return c, unlessTorn(err)
		}
		length := int(binary.BigEndian.Uint32(head[1:]))
		if length > maxPayload || length == 0 {
			return c, nil
		}
		payload = append(payload[:0], make([]byte, length)...)
		if _, err := io.ReadFull(reader, payload); err != nil || crc32.ChecksumIEEE(payload) != binary.BigEndian.Uint32(head[5:]) {
			return c, unlessTorn(err)
		}
		switch {
		case head[0] == 'D':
			c.Description = append(c.Description[:0], payload...)
		case head[0] == 'A' && length > spanHeader:
			flags := payload[10]
			c.Spans = append(c.Spans, Span{
				Offset: int(binary.BigEndian.Uint32(payload)), Samples: length - spanHeader,
				Party: int(binary.BigEndian.Uint16(payload[4:])), Group: binary.BigEndian.Uint32(payload[6:]),
				First: flags&flagFirst != 0, Callee: flags&flagCallee != 0, Unheard: flags&flagUnheard != 0,
				At: c.Size + chunkHeader + spanHeader,
			})
		}
		c.Size += int64(chunkHeader + length)
	}
}

func unlessTorn(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return err
}
