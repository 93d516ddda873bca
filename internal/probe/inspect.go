package probe

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

// inspect judges a frame. A fault is charged to one check, so that the report points at its cause.
func (p *probe) inspect(f frame) {
	if !p.inspectHeader(f) {
		return
	}
	switch s := p.session; {
	case f.kind() == kindInit:
		p.onInit(f)
	case !s.live():
		p.fail(checkInitFirst, f.bytes, "a frame of type %d with no session", f.messageType())
	case f.kind() == kindHandshake:
		p.onHandshake(f)
	case !s.services.Has(f.service()):
		p.fail(checkIndicator, f.bytes, "a message of %v, when the indicator was %04x (%v)", f.service(), uint16(s.services), s.services)
	case f.service() == wire.ServiceTrains || f.service() == wire.ServiceRadios:
		p.onTableOrUpdate(f)
	default:
		f.message = p.decode(f, layouts[f.kind()], f.bytes, "")
		if reply, ok := f.message.(wire.SDSReply); !ok || !slices.Contains(p.pastTexts, reply.SDS) {
			p.question.offer(f)
		}
		p.onMessage(f)
	}
}

func (p *probe) inspectHeader(f frame) bool {
	if p.peer == "" {
		p.peer, p.line = host(p.conn), f.line()
		p.say("Line %d has connected from %s.", p.line, p.peer)
	}
	switch expected := p.options.Line; {
	case expected != 0 && f.line() != expected:
		p.fail(checkLine, f.bytes, "line %d, and --line is %d", f.line(), expected)
	case f.line() != p.line:
		p.fail(checkLine, f.bytes, "line %d, after line %d", f.line(), p.line)
	default:
		p.pass(checkLine, "line %d", f.line())
	}
	if !knownType(f.messageType()) {
		p.fail(checkType, f.bytes, "type %d", f.messageType())
		return false
	}
	p.pass(checkType, "only those")
	switch _, known := layouts[f.kind()]; {
	case known:
		p.pass(checkSubtype, "only those")
		return true
	case len(f.body()) == 0:
		p.fail(checkSubtype, f.bytes, "type %d with no subtype", f.messageType())
	default:
		p.fail(checkSubtype, f.bytes, "subtype %d of type %d", f.body()[0], f.messageType())
	}
	return false
}

func (p *probe) onMessage(f frame) {
	switch m := f.message.(type) {
	case wire.SDSReply:
		p.onReply(f, m)
	case wire.SDSNotice:
		p.onNotice(f, m)
	case wire.CallActivity:
		p.onActivity(f, m)
	case wire.RegroupConfirm:
		p.judgeRegroupCode(f, m.Result, wire.RegroupFailed, wire.RegroupFailedCapacity)
	case wire.CancelRegroupConfirm:
		p.judgeRegroupCode(f, m.Result, wire.CancelFailedDetached, wire.CancelFailed2)
	case wire.MonitorResponse:
		p.onMonitorResponse(f, m)
	case wire.MonitorUpdate:
		p.onMonitorUpdate(f, m)
	case wire.MonitorEnded:
		p.monitoring = monitoringUnknown
		p.pass(checkMonitorEnded, "such a notice")
	}
}

// decode returns nil, and fails the check, if the body breaks its table. The high bytes of SSIs
// are judged apart. A failure shows the given bytes, and its text starts with where.
func (p *probe) decode(f frame, c check, shown []byte, where string) wire.Message {
	cleared, offsets := slices.Clone(f.bytes), ssiOffsets(f)
	for _, offset := range offsets {
		cleared[headerSize+offset] = 0
	}
	decoded, err := wire.Decode(cleared)
	if err != nil {
		p.fail(c, shown, "%s%s", where, cause(err))
		return nil
	}
	if _, ok := decoded.Message.(wire.MonitorRequest); ok { // as the codec takes any such body of this size
		p.fail(c, shown, "the body has %d bytes", len(f.body()))
		return nil
	}
	p.pass(checkFraming, "whole frames")
	p.pass(checkLength, "lengths that fit their messages")
	p.pass(checkByteOrder, "the high byte first")
	for _, offset := range offsets {
		ssi := binary.BigEndian.Uint32(f.body()[offset:])
		if ssi <= wire.MaxSSI {
			p.pass(checkSSI, "only such SSIs")
			continue
		}
		if reversed := bits.ReverseBytes32(ssi); reversed <= wire.MaxSSI && !p.failed(checkSSI) {
			p.note(checkSSI, "with its bytes reversed it would be %d; see D.2.6", reversed)
		}
		p.fail(checkSSI, shown, "%sthe SSI %08x in a message of %v", where, ssi, f.service())
	}
	return decoded.Message
}

// cause drops the kind of error and the message's name, which the verdict already gives.
func cause(err error) string {
	parts := strings.SplitN(err.Error(), ": ", 3)
	return parts[len(parts)-1]
}

// ssiOffsets says where the body holds SSIs.
func ssiOffsets(f frame) []int {
	var offsets []int
	body := f.body()
	switch f.kind() {
	case kindReply, kindNotice, kindRegrouped, kindCancelled:
		offsets = []int{1, 5}
	case kindRadioUpdate:
		offsets = []int{1}
		if !strings.HasSuffix(string(body), "\xff\xff\xff\xff") { // an unknown group
			offsets = append(offsets, 8)
		}
	case kindMonitorUpdate:
		offsets = []int{6}
	case kindMonitorResponse:
		for offset := 12; offset < len(body); offset += 4 {
			offsets = append(offsets, offset)
		}
	case kindActivity:
		offsets = activitySSIOffsets(body)
	}
	return slices.DeleteFunc(offsets, func(offset int) bool { return offset+4 > len(body) })
}

// describe gives the values by which an answer is matched to its request.
func describe(message wire.Message) string {
	switch m := message.(type) {
	case wire.SDSReply:
		return fmt.Sprintf("destination %d, source %d, text %q", m.Destination, m.Source, m.Text)
	case wire.RegroupConfirm:
		return fmt.Sprintf("radio %d, group %d, code %d (%v)", m.Radio, m.Group, m.Result, m.Result)
	case wire.CancelRegroupConfirm:
		return describe(wire.RegroupConfirm(m))
	case wire.MonitorResponse:
		return describe(wire.MonitorStop{Monitor: m.Monitor, Monitored: m.Monitored})
	case wire.MonitorStop:
		return fmt.Sprintf("console %d monitoring console %d", m.Monitor, m.Monitored)
	}
	return wire.Name(message)
}
