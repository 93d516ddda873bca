package sentence

import (
	"bufio"
	"bytes"
	"io"
)

// MaxLine is twice the longest sentence.
const MaxLine = 8192

// Reader finds the sentences in a stream, however it is cut up and whatever else is in it.
type Reader struct {
	in    *bufio.Reader
	line  []byte
	whole bool // line is a sentence that followed rubbish, and is still to be returned
	over  bool // the start of this line was dropped
}

// NewReader reads from a terminal's port.
func NewReader(in io.Reader) *Reader { return &Reader{in: bufio.NewReader(in)} }

// Read returns the next sentence. After an *Error it may be called again; any other error is the stream's.
func (r *Reader) Read() (Sentence, error) {
	for !r.whole {
		b, err := r.in.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case b != '\r' && b != '\n':
			if r.add(b) {
				return nil, bad("line_too_long", "a line is longer than %d bytes", MaxLine)
			}
		case len(r.line) > 0:
			if err := r.endLine(); err != nil {
				return nil, err
			}
		default:
			r.over = false
		}
	}
	line := r.line
	r.line, r.whole = r.line[:0], false
	return Parse(line)
}

// add returns true when the line first becomes too long. What may be a sentence at its end is kept.
func (r *Reader) add(b byte) bool {
	if r.line = append(r.line, b); len(r.line) <= MaxLine {
		return false
	}
	r.line = append(r.line[:0], r.line[len(r.line)-MaxLine/2:]...)
	first := !r.over
	r.over = true
	return first
}

// endLine reports whatever precedes a sound sentence, such as one that was cut short.
func (r *Reader) endLine() error {
	start, over := sentenceStart(r.line), r.over
	r.over = false
	if start < 0 && over {
		r.line = r.line[:0]
		return nil
	}
	r.whole = true
	if start <= 0 {
		return nil
	}
	var err error
	switch rubbish := r.line[:start]; {
	case over:
	case rubbish[0] == '$':
		err = bad("sentence_cut", "a sentence is cut short by the next: %.40q", rubbish)
	default:
		err = bad("chatter", "not a sentence: %.40q", rubbish)
	}
	r.line = append(r.line[:0], r.line[start:]...)
	return err
}

// sentenceStart finds the first $ and name from which the line's checksum is right, or returns -1.
func sentenceStart(line []byte) int {
	sum, found := statedChecksum(line)
	start := -1
	for i := len(line) - 4; found && i >= 0; i-- {
		if line[i] == '$' && sum == 0 && named(line[i+1:]) {
			start = i
		}
		sum ^= line[i]
	}
	return start
}

func named(body []byte) bool {
	return len(body) > 5 && bytes.IndexAny(body[:6], ",*") == 5
}
