package codec

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// LIS is Annex D of DB37/T 4585.
var LIS = Protocol{describe: describeLIS, build: buildLIS}

var lisMessages = byName(
	wire.InitRequest{}, wire.InitResponse{}, wire.Handshake{}, wire.HandshakeReply{},
	wire.TrainTable{}, wire.TrainUpdate{}, wire.RadioTable{}, wire.RadioUpdate{}, wire.CallActivity{},
	wire.SDSRequest{}, wire.SDSReply{}, wire.SDSNotice{}, wire.SDSReceipt{},
	wire.RegroupRequest{}, wire.RegroupConfirm{}, wire.CancelRegroupRequest{}, wire.CancelRegroupConfirm{},
	wire.MonitorRequest{}, wire.MonitorResponse{}, wire.MonitorUpdate{}, wire.MonitorStop{}, wire.MonitorEnded{},
)

func byName(messages ...wire.Message) map[string]wire.Message {
	named := map[string]wire.Message{}
	for _, m := range messages {
		named[wire.Name(m)] = m
	}
	return named
}

func describeLIS(encoded []byte, zone *time.Location, into *object) error {
	frame, err := wire.Decode(encoded)
	if err != nil {
		return err
	}
	into.put("message", wire.Name(frame.Message))
	number(into, "line", &frame.Line)
	bindLISMessage(into, frame.Message, zone)
	return into.err
}

func buildLIS(from *object, zone *time.Location) ([]byte, error) {
	var name string
	from.text("message", &name)
	frame := wire.Frame{Message: lisMessages[name]}
	if frame.Message == nil {
		from.fail("message %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(lisMessages)), ", "))
		from.abandon()
		return nil, from.err
	}
	number(from, "line", &frame.Line)
	frame.Message = bindLISMessage(from, frame.Message, zone)
	return wire.Encode(frame)
}

func bindLISMessage(o *object, message wire.Message, zone *time.Location) wire.Message {
	switch m := message.(type) {
	case wire.InitResponse:
		code(o, "services", &m.Services)
		return m
	case wire.TrainTable:
		list(o, "trains", &m.Trains, bindTrain)
		return m
	case wire.TrainUpdate:
		bindTrain(o, &m.Train)
		return m
	case wire.RadioTable:
		list(o, "radios", &m.Radios, bindRadio)
		return m
	case wire.RadioUpdate:
		bindRadio(o, &m.Radio)
		return m
	case wire.CallActivity:
		bindCallActivity(o, &m, zone)
		return m
	case wire.SDSRequest:
		bindSDS(o, &m.SDS)
		return m
	case wire.SDSReply:
		bindSDS(o, &m.SDS)
		code(o, "result", &m.Result)
		return m
	case wire.SDSNotice:
		bindSDS(o, &m.SDS)
		o.flag("repeated_subtype", &m.RepeatedSubtype)
		return m
	case wire.SDSReceipt:
		bindSDS(o, &m.SDS)
		code(o, "result", &m.Result)
		return m
	case wire.RegroupRequest:
		bindRegroup(o, &m.Radio, &m.Group)
		return m
	case wire.RegroupConfirm:
		bindRegroup(o, &m.Radio, &m.Group)
		code(o, "result", &m.Result)
		return m
	case wire.CancelRegroupRequest:
		bindRegroup(o, &m.Radio, &m.Group)
		return m
	case wire.CancelRegroupConfirm:
		bindRegroup(o, &m.Radio, &m.Group)
		code(o, "result", &m.Result)
		return m
	case wire.MonitorRequest:
		bindConsoles(o, &m.Monitor, &m.Monitored)
		o.flag("no_subtype", &m.NoSubtype)
		return m
	case wire.MonitorResponse:
		bindConsoles(o, &m.Monitor, &m.Monitored)
		o.value("ok", &m.OK, "true or false")
		code(o, "cause", &m.Cause)
		numbers(o, "groups", &m.Groups)
		return m
	case wire.MonitorUpdate:
		number(o, "monitor", &m.Monitor)
		code(o, "state", &m.State)
		number(o, "group", &m.Group)
		return m
	case wire.MonitorStop:
		bindConsoles(o, &m.Monitor, &m.Monitored)
		o.flag("subtype_5", &m.Subtype5)
		return m
	}
	return message // it has no fields
}

func bindTrain(o *object, t *wire.Train) {
	number(o, "unit", &t.Unit)
	o.text("service", &t.ServiceNumber)
	code(o, "direction", &t.Direction)
	number(o, "station", &t.Station)
}

func bindRadio(o *object, r *wire.Radio) {
	number(o, "radio", &r.SSI)
	code(o, "state", &r.State)
	number(o, "base_station", &r.BaseStation)
	number(o, "group", &r.Group)
}

func bindRegroup(o *object, radio, group *uint32) {
	number(o, "radio", radio)
	number(o, "group", group)
}

func bindConsoles(o *object, monitor, monitored *uint32) {
	number(o, "monitor", monitor)
	number(o, "monitored", monitored)
}

func bindSDS(o *object, m *wire.SDS) {
	number(o, "destination", &m.Destination)
	number(o, "source", &m.Source)
	text, raw := m.Text.String(), m.Text.Bytes()
	gbk, err := wire.NewText(text)
	// The bytes are given too when the readable text would not bring them back.
	if o.has("text_hex") || err != nil || gbk != m.Text {
		o.hex("text_hex", &raw)
		m.Text = wire.RawText(raw)
		o.label("text", m.Text.String())
		return
	}
	o.text("text", &text)
	if m.Text, err = wire.NewText(text); err != nil {
		o.fail("text: %w", err)
	}
}

func bindCallActivity(o *object, m *wire.CallActivity, zone *time.Location) {
	bindStamp(o, &m.Time, zone)
	code(o, "call_type", &m.Type)
	number(o, "caller", &m.Caller)
	number(o, "callee", &m.Callee)
	code(o, "event", &m.Event)
	number(o, "operator", &m.Operator)
	reference := m.Reference[:]
	o.hex("reference", &reference)
	if len(reference) != len(m.Reference) {
		o.fail("reference has %d bytes and should have %d", len(reference), len(m.Reference))
	}
	copy(m.Reference[:], reference)
}

func bindStamp(o *object, stamp *wire.Stamp, zone *time.Location) {
	if !o.reading() {
		t, err := stamp.In(zone)
		if err != nil {
			o.fail("%w", err)
		}
		o.put("time", t.Format(time.RFC3339))
		return
	}
	var t time.Time
	o.value("time", &t, "an RFC 3339 time such as 2026-12-01T07:48:30+08:00")
	if t.Nanosecond() != 0 {
		o.fail("time has a fraction of a second, which the frame cannot carry")
	}
	*stamp = wire.NewStamp(t.In(zone))
}
