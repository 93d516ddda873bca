package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// BeiDou is the frame of the BeiDou emergency management protocol. Its times are UTC+8 in any zone.
var BeiDou = Protocol{describe: describeBeiDou, build: buildBeiDou, unwrap: unwrapBeiDou}

// unwrapBeiDou takes hex, or a whole CCTCQ or BDTCI sentence.
func unwrapBeiDou(line []byte) ([]byte, error) {
	if line[0] != '$' {
		return parseHex(line)
	}
	s, err := sentence.Parse(line)
	if err != nil {
		return nil, err
	}
	switch s := s.(type) {
	case sentence.Send:
		return markText(s.Coding, s.Data), nil
	case sentence.Received:
		return markText(s.Coding, s.Data), nil
	}
	return nil, errors.New("only CCTCQ and BDTCI sentences carry a frame")
}

// plainText stands for the kind of a text that has no frame.
const plainText = "plain_text"

// markText gives both codings of plain text one form.
func markText(coding sentence.Coding, data []byte) []byte {
	if coding == sentence.Chinese {
		return append([]byte{sentence.TextMark}, data...)
	}
	return data
}

func describeBeiDou(encoded []byte, _ *time.Location, into *object) error {
	if text, marked := bytes.CutPrefix(encoded, []byte{sentence.TextMark}); marked {
		into.put("message", plainText)
		into.put("text", wire.DecodeText(text))
		return into.err
	}
	frame, err := wire.Decode(encoded)
	if err != nil {
		return err
	}
	kind := wire.KindOf(frame.Message)
	into.put("message", kind.Name)
	bindBeiDouHeader(into, kind, &frame)
	into.put("values", json.RawMessage(wire.JSON(frame.Message)))
	return into.err
}

func buildBeiDou(from *object, _ *time.Location) ([]byte, error) {
	var name string
	from.text("message", &name)
	if name == plainText {
		var text string
		from.text("text", &text)
		data, err := wire.EncodeText(text)
		return markText(sentence.Chinese, data), err
	}
	kind := wire.KindNamed(name)
	if kind == nil {
		from.fail("message %q is not a kind of BeiDou message, such as task_message", name)
		from.abandon()
		return nil, from.err
	}
	var frame wire.Frame
	var values json.RawMessage
	bindBeiDouHeader(from, kind, &frame)
	from.value("values", &values, "an object")
	var err error
	if frame.Message, err = wire.ParseJSON(name, values); err != nil {
		return nil, fmt.Errorf("values: %w", err)
	}
	return wire.Encode(frame)
}

func bindBeiDouHeader(o *object, kind *wire.Kind, frame *wire.Frame) {
	o.label("title", kind.Chinese)
	if frame.Version != 0 || o.has("version") {
		number(o, "version", &frame.Version)
	}
	number(o, "number", &frame.Number)
	if !o.reading() || o.has("wants_receipt") {
		o.value("wants_receipt", &frame.WantsReceipt, "true or false")
	}
}
