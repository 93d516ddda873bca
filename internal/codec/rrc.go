package codec

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
)

// The three channels that carry the RRC messages of YJ/T 42.3.
var (
	RRCBCH = rrcChannel(rrc.DecodeBCH, rrc.EncodeBCH, map[string]*rrc.MIB{"mib": {}})

	RRCBCCH = rrcChannel(rrc.DecodeBCCH, rrc.EncodeBCCH,
		map[string]rrc.SystemInformation{"sib1": &rrc.SIB1{}, "sib2": &rrc.SIB2{}})

	RRCDCCH = rrcChannel(rrc.DecodeDCCH, rrc.EncodeDCCH, map[string]rrc.Signal{
		"connection_request": &rrc.Request{}, "connection_reject": &rrc.Reject{},
		"connection_confirm": &rrc.Confirm{}, "reconfiguration_request": &rrc.Reconfiguration{},
	})
)

func rrcChannel[M any](decode func([]byte) (M, error), encode func(M) ([]byte, error), messages map[string]M) Protocol {
	return Protocol{
		describe: func(frame []byte, _ *time.Location, into *object) error {
			message, err := decode(frame)
			if err != nil {
				return err
			}
			for name, example := range messages {
				if reflect.TypeOf(example) == reflect.TypeOf(message) {
					into.put("message", name)
				}
			}
			bindRRCMessage(into, message)
			return into.err
		},
		build: func(from *object, _ *time.Location) ([]byte, error) {
			var name string
			from.text("message", &name)
			example, known := messages[name]
			if !known {
				from.fail("message %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(messages)), ", "))
				from.abandon()
				return nil, from.err
			}
			message := reflect.New(reflect.TypeOf(example).Elem()).Interface().(M)
			bindRRCMessage(from, message)
			return encode(message)
		},
	}
}

func bindRRCMessage(o *object, message any) {
	switch m := message.(type) {
	case *rrc.MIB:
		rrcBandwidth(o, "bandwidth", &m.Bandwidth)
		number(o, "frame_number", &m.FrameNumber)
		number(o, "transmission_mode", &m.Mode)
		number(o, "version", &m.Version)
		number(o, "node_id", &m.Node)
		number(o, "nodes", &m.Nodes)
		rrcNames("ap1", "ap2", "ap4")(o, "antenna_ports", &m.AntennaPorts)
		o.value("power_dbm", &m.Power, "a whole number from -40 to 50")
		number(o, "mac_i", &m.MACI)
		number(o, "son_id", &m.SonID)
		rrcOptional(o, "cipher", &m.Cipher, rrcNames("none", "spare1", "spare2", "zuc"))
	case *rrc.SIB1:
		number(o, "sequence", &m.Sequence)
		number(o, "segment", &m.Segment)
		rrcBool(o, "last_segment", &m.Last)
		o.hex("route_info", &m.Routes)
	case *rrc.SIB2:
		bindSIB2(o, m)
	case *rrc.Request:
		number(o, "frame", &m.Frame)
		rrcFourBytes(o, "accessing", &m.Accessing)
		rrcFourBytes(o, "accessed", &m.Accessed)
		rrcOptional(o, "supports_mimo", &m.MIMO, rrcBool)
		rrcOptional(o, "supports_scell", &m.Aggregating, rrcBool)
	case *rrc.Reject:
		rrcFourBytes(o, "accessing", &m.Accessing)
		rrcFourBytes(o, "accessed", &m.Accessed)
		rrcNames("congestion", "spare7", "spare6", "spare5", "spare4", "spare3", "spare2", "spare1")(o, "cause", &m.Cause)
	case *rrc.Confirm:
		number(o, "frame", &m.Frame)
		rrcFourBytes(o, "accessing", &m.Accessing)
		rrcFourBytes(o, "accessed", &m.Accessed)
	case *rrc.Reconfiguration:
		rrcObject(bindRRCChange)(o, "change", &m.Change)
	}
}

func bindSIB2(o *object, m *rrc.SIB2) {
	number(o, "cycle", &m.Cycle)
	number(o, "node_id", &m.Node)
	number(o, "sequence", &m.Sequence)
	rrcBool(o, "leaving", &m.Leaving)
	number(o, "cell", &m.Cell)
	number(o, "frequency", &m.Frequency)
	rrcOptional(o, "leave_at", &m.LeaveAt, rrcObject(bindRRCTime))
	rrcFourBytes(o, "serial", &m.Serial)
	rrcFourBytes(o, "master", &m.Master)
	rrcOptional(o, "frames", &m.Frames, rrcFrames)
	rrcOptional(o, "scell_bitmap", &m.Aggregating, rrcFourBytes)
	rrcOptional(o, "mimo_bitmap", &m.MIMO, rrcFourBytes)
	rrcOptional(o, "change", &m.Change, rrcObject(bindRRCChange))
	rrcOptional(o, "scell", &m.Secondary, rrcObject(func(o *object, c *rrc.Carrier) {
		number(o, "cell", &c.Cell)
		number(o, "frequency", &c.Frequency)
		rrcScellBandwidth(o, "bandwidth", &c.Bandwidth)
	}))
}

func rrcFrames(o *object, name string, v *[rrc.MaxNodes]rrc.Frame) {
	var frames []rrc.Frame
	if !o.reading() {
		frames = v[:]
	}
	list(o, name, &frames, func(o *object, f *rrc.Frame) {
		rrcOptional(o, "fixed", &f.Fixed, rrcObject(func(o *object, f *rrc.Fixed) {
			rrcFourBytes(o, "serial", &f.Serial)
			number(o, "metric", &f.Metric)
			rrcOptional(o, "arrival_rate", &f.Rate, number)
		}))
		rrcOptional(o, "dynamic", &f.Dynamic, rrcObject(func(o *object, d *rrc.Dynamic) {
			number(o, "node_id", &d.Node)
			rrcBool(o, "conflict", &d.Conflict)
		}))
	})
	if len(frames) != len(v) {
		o.fail("%s must have %d items, not %d", name, len(v), len(frames))
	}
	copy(v[:], frames)
}

func bindRRCTime(o *object, t *rrc.ActiveTime) {
	number(o, "cycle", &t.Cycle)
	number(o, "subframe", &t.Subframe)
}

func bindRRCChange(o *object, c *rrc.Change) {
	rrcOptional(o, "at", &c.At, rrcObject(bindRRCTime))
	rrcOptional(o, "frequency", &c.Frequency, number)
	rrcOptional(o, "bandwidth", &c.Bandwidth, rrcBandwidth)
	rrcOptional(o, "cell", &c.Cell, number)
	rrcOptional(o, "scell_frequency", &c.SecondaryFrequency, number)
	rrcOptional(o, "scell_bandwidth", &c.SecondaryBandwidth, rrcScellBandwidth)
	rrcOptional(o, "scell_cell", &c.SecondaryCell, number)
}
