package ctl

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/width"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"
)

type printer struct {
	out  io.Writer
	json bool
	zone *time.Location
}

// table prints a list under a header of space-separated titles, or as JSON lines.
func table[M proto.Message](p printer, header string, list []M, cells func(M) []any) error {
	if p.json {
		for _, item := range list {
			if err := p.object(item); err != nil {
				return err
			}
		}
		return nil
	}
	rows := [][]string{strings.Fields(header)}
	widths := make([]int, len(rows[0]))
	for _, item := range list {
		var row []string
		for _, value := range cells(item) {
			row = append(row, p.cell(value))
		}
		rows = append(rows, row)
	}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], columns(cell))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		last := len(row) - 1
		for i, cell := range row[:last] {
			text.WriteString(cell + strings.Repeat(" ", widths[i]-columns(cell)+2))
		}
		text.WriteString(row[last] + "\n")
	}
	_, err := io.WriteString(p.out, text.String())
	return err
}

func (p printer) object(message proto.Message) error {
	loose, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(message)
	if err != nil {
		return err
	}
	// protojson varies its spacing on purpose.
	var line bytes.Buffer
	if err := json.Compact(&line, loose); err != nil {
		return err
	}
	_, err = fmt.Fprintln(p.out, line.String())
	return err
}

// result prints a sentence, or with --json the message.
func (p printer) result(message proto.Message, format string, args ...any) error {
	if p.json {
		return p.object(message)
	}
	_, err := fmt.Fprintln(p.out, printable(fmt.Sprintf(format, args...)))
	return err
}

// cell shows a dash for whatever is absent.
func (p printer) cell(value any) (text string) {
	switch v := value.(type) {
	case *timestamppb.Timestamp:
		if v != nil {
			text = v.AsTime().In(p.zone).Format(time.DateTime)
		}
	case protoreflect.Enum:
		text = word(v)
	case bool:
		if v {
			text = "yes"
		}
	case []string:
		text = strings.Join(v, ", ")
	case uint32:
		if v != 0 {
			text = fmt.Sprint(v)
		}
	case nil:
	default:
		text = fmt.Sprint(v)
	}
	if text == "" {
		return "-"
	}
	return printable(text)
}

// word turns CALL_STATE_ACTIVE into "active", and the unspecified value into "".
func word(value protoreflect.Enum) string {
	values := value.Descriptor().Values()
	named := values.ByNumber(value.Number())
	if named == nil || value.Number() == 0 {
		return ""
	}
	prefix := strings.TrimSuffix(string(values.ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(string(named.Name()), prefix), "_", " "))
}

// printable escapes control characters, so that a radio's text cannot drive the terminal.
func printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}

// columns is the width of a text on a terminal, where a Chinese character takes two.
func columns(text string) (n int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n++
		}
		n++
	}
	return n
}

// who shows a number with its name.
func who(number uint32, name string) string {
	if number == 0 {
		return "unknown"
	}
	return strings.TrimSpace(fmt.Sprint(number, " ", name))
}

func each[T any](list []T, show func(T) string) []string {
	texts := make([]string, len(list))
	for i, item := range list {
		texts[i] = show(item)
	}
	return texts
}
