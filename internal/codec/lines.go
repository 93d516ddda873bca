// Package codec turns a protocol's frames, one to a line in hex, into JSON lines and back.
package codec

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"
)

// The longest frame of any protocol, 64 KiB, takes a fifth of this as spaced hex.
const maxLineSize = 1 << 20

var errLineTooLong = fmt.Errorf("the line is longer than %d bytes", maxLineSize)

// Protocol converts one frame. The zone is that of times which travel without one.
type Protocol struct {
	describe func(frame []byte, zone *time.Location, into *object) error
	build    func(from *object, zone *time.Location) ([]byte, error)
	// unwrap, if set, takes the frame from a line that need not be plain hex.
	unwrap func(line []byte) ([]byte, error)
}

// Decode writes a JSON line for each hex line. It goes on past bad lines, and then returns an error.
func (p Protocol) Decode(in io.Reader, out io.Writer, zone *time.Location) error {
	unwrap := p.unwrap
	if unwrap == nil {
		unwrap = parseHex
	}
	return convertLines(in, out, func(line []byte) ([]byte, error) {
		frame, err := unwrap(line)
		if err != nil {
			return nil, err
		}
		return p.toJSON(frame, zone)
	})
}

// Encode writes a hex line for each JSON line. It goes on past bad lines, and then returns an error.
func (p Protocol) Encode(in io.Reader, out io.Writer, zone *time.Location) error {
	return convertLines(in, out, func(line []byte) ([]byte, error) {
		frame, err := p.fromJSON(line, zone)
		return hex.AppendEncode(nil, frame), err
	})
}

// originalField holds the whole frame when its values do not determine its bytes, as with odd padding.
const originalField = "original"

func (p Protocol) toJSON(frame []byte, zone *time.Location) ([]byte, error) {
	var values object
	if err := p.describe(frame, zone, &values); err != nil {
		return nil, err
	}
	if again, err := p.fromJSON(values.json(), zone); err != nil || !bytes.Equal(again, frame) {
		values.put(originalField, hex.EncodeToString(frame))
	}
	return values.json(), nil
}

func (p Protocol) fromJSON(line []byte, zone *time.Location) ([]byte, error) {
	values, err := parseObject(line)
	if err != nil {
		return nil, err
	}
	if values.has(originalField) {
		return p.original(values, zone)
	}
	frame, err := p.build(values, zone)
	if problem := values.finish(); problem != nil {
		return nil, problem
	}
	return frame, err
}

// original refuses to let the kept bytes silently undo an edit of the values beside them.
func (p Protocol) original(values *object, zone *time.Location) ([]byte, error) {
	var frame []byte
	values.hex(originalField, &frame)
	if values.err != nil {
		return nil, values.err
	}
	var described object
	if err := p.describe(frame, zone, &described); err != nil {
		return nil, fmt.Errorf("%s: %w", originalField, err)
	}
	if name := values.firstDifference(&described); name != "" {
		return nil, fmt.Errorf("%s disagrees with %s; remove %[2]s to encode changed values", name, originalField)
	}
	return frame, nil
}

func parseHex(text []byte) ([]byte, error) {
	digits := bytes.Join(bytes.Fields(text), nil)
	for _, character := range string(digits) {
		if !bytes.ContainsRune([]byte("0123456789abcdefABCDEF"), character) {
			return nil, fmt.Errorf("%q is not a hex digit", character)
		}
	}
	if len(digits)%2 != 0 {
		return nil, fmt.Errorf("an odd number of hex digits, %d", len(digits))
	}
	return hex.AppendDecode(nil, digits)
}

func convertLines(in io.Reader, out io.Writer, convert func([]byte) ([]byte, error)) error {
	lines := bufio.NewReaderSize(in, maxLineSize+1)
	total, bad := 0, 0
	for number := 1; ; number++ {
		line, err := readLine(lines)
		var result []byte
		switch {
		case errors.Is(err, io.EOF) && bad > 0:
			return fmt.Errorf("%d of %d lines could not be converted", bad, total)
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errLineTooLong):
		case err != nil:
			return fmt.Errorf("reading the input: %w", err)
		case len(line) == 0:
			continue
		default:
			result, err = convert(line)
		}
		total++
		if err != nil {
			bad++
			var report object
			report.put("error", err.Error())
			report.put("input_line", number)
			result = report.json()
		}
		if _, err := out.Write(append(result, '\n')); err != nil {
			return fmt.Errorf("writing the output: %w", err)
		}
	}
}

func readLine(lines *bufio.Reader) ([]byte, error) {
	line, err := lines.ReadSlice('\n')
	tooLong := errors.Is(err, bufio.ErrBufferFull)
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = lines.ReadSlice('\n')
	}
	switch {
	case err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)):
		return nil, err
	case tooLong:
		return nil, errLineTooLong
	}
	// Files that were joined have a byte-order mark in the middle too.
	return bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF"))), nil
}
