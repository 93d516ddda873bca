// Package view turns the core's state into the API's messages, with names from the directory, and
// leaves out what a user may not see.
package view

import (
	"cmp"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/internal/directory"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// View converts for one user, with the names and rights of one moment.
//
// The API's enums keep 0 for "unspecified", so each is the core's value, or that value plus one.
type View struct {
	Book *directory.Book
	switching.Operator
}

// Each converts a list.
func Each[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

// Numbers converts a list of numbers or line ids.
func Numbers[N ~uint8 | ~uint32](list []N) []uint32 {
	return Each(list, func(n N) uint32 { return uint32(n) })
}

// ID returns "" for the zero id.
func ID(id switching.ID) string {
	if id == 0 {
		return ""
	}
	return id.String()
}

func baseStation(id uint16) *uint32 {
	if id == switching.UnknownBaseStation {
		return nil
	}
	return new(uint32(id))
}

// Time returns nil for the zero time.
func Time(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

// known maps a code of Annex D to its enum, and a reserved code to "unspecified".
func known[Enum ~int32, Code ~uint8](code, last Code) Enum {
	if code > last {
		return 0
	}
	return Enum(code) + 1
}

// Line converts a line.
func (v View) Line(l switching.LineStatus) *pb.Line {
	return &pb.Line{
		Id: uint32(l.ID), Name: l.Name, Channels: uint32(l.Channels), ChannelsInUse: uint32(l.ChannelsInUse), Stale: l.Stale,
		Kind: v.Book.Line(l.ID).Kind, Voiceless: l.Voiceless,
		Links: Each(l.Links, func(k switching.LinkStatus) *pb.Link {
			return &pb.Link{Name: k.Name, Up: k.Up, ChangeTime: Time(k.Since), Detail: k.Detail}
		}),
	}
}

// Train converts a train.
func (v View) Train(t switching.Train) *pb.Train {
	listed := v.Book.Train(t.Line, t.Unit)
	if t.Key == "" { // no line reports it
		return &pb.Train{Line: uint32(t.Line), Unit: uint32(t.Unit), FrontRadio: uint32(listed.FrontRadio), RearRadio: uint32(listed.RearRadio)}
	}
	return &pb.Train{
		Line: uint32(t.Line), Key: t.Key, Unit: uint32(t.Unit), ServiceNumber: t.ServiceNumber,
		Direction: known[pb.Direction](t.Direction, switching.DirectionYard),
		Station:   uint32(t.Station), StationName: v.Book.StationName(t.Line, t.Station),
		FrontRadio: uint32(listed.FrontRadio), RearRadio: uint32(listed.RearRadio),
		UpdateTime: Time(t.Updated), Stale: t.Stale,
	}
}

// Radio converts a radio. One that no line reports has only its number.
func (v View) Radio(r switching.Radio) *pb.Radio {
	radio := &pb.Radio{Number: uint32(r.Number), Name: v.Book.Name(r.Number), Services: v.Book.Services(r.Number)}
	if r.Line == 0 {
		return radio
	}
	radio.Line, radio.State, radio.Group = uint32(r.Line), pb.RadioState(r.State)+1, uint32(r.Group)
	radio.UpdateTime, radio.Stale = Time(r.Updated), r.Stale
	radio.BaseStation = baseStation(r.BaseStation)
	return radio
}

// DeskStatus converts a desk.
func (v View) DeskStatus(d switching.DeskStatus) *pb.Desk {
	return &pb.Desk{Number: uint32(d.Number), Name: v.Book.Name(d.Number), User: d.User}
}

// Activity converts a line's report about a call.
func (View) Activity(a switching.Activity) *pb.Activity {
	return &pb.Activity{
		Line: uint32(a.Line), Time: Time(a.Time), From: uint32(a.From), To: uint32(a.To), Operator: uint32(a.Operator),
		Kind:      known[pb.ActivityKind](a.Kind, switching.MultiSelectActivity),
		Step:      known[pb.ActivityStep](a.Step, switching.ActivityReleased),
		Reference: fmt.Sprintf("%08x%08x%08x", a.Reference[0], a.Reference[1], a.Reference[2]),
	}
}

// Call converts a call.
func (v View) Call(c switching.Call) *pb.Call {
	call := &pb.Call{
		Id: c.ID.String(), From: uint32(c.From), FromName: v.Book.Name(c.From), To: uint32(c.To), ToName: cmp.Or(c.Label, v.Book.Name(c.To)),
		Groups: Numbers(c.Groups), Broadcast: c.Broadcast,
		Line: uint32(c.Line), IsGroup: c.IsGroup, HalfDuplex: c.HalfDuplex, Priority: uint32(c.Priority), Emergency: c.Emergency,
		State: pb.CallState(c.State) + 1, EndReason: string(c.Reason), StartTime: Time(c.Started), AnswerTime: Time(c.Answered),
		Parties: Each(c.Parties, func(p switching.Party) *pb.Party {
			return &pb.Party{Line: uint32(p.Line), Number: uint32(p.Number), Dialled: p.Dialled, Answered: p.Answered, Standing: p.Standing, Vox: p.VOX}
		}),
		Unreached: Each(c.Unreached, unreached),
		Queue:     Each(c.Queue, v.talker),
	}
	if c.Talker != nil {
		call.Talker = v.talker(*c.Talker)
	}
	return call
}

func unreached(u switching.Unreached) *pb.Unreached {
	return &pb.Unreached{Line: uint32(u.Line), Number: uint32(u.Number), Reason: string(u.Reason)}
}

func (v View) talker(t switching.Talker) *pb.Talker {
	return &pb.Talker{
		Line: uint32(t.Line), Number: uint32(t.Number), Name: v.Book.Name(t.Number),
		Priority: uint32(t.Priority), Emergency: t.Emergency, BargeIn: t.BargeIn, StartTime: Time(t.Since),
	}
}

// Message converts a message.
func (v View) Message(m switching.Message) *pb.Message {
	var status *uint32
	if m.Status != nil {
		status = new(uint32(*m.Status))
	}
	return &pb.Message{
		Id: m.ID.String(), From: uint32(m.From), FromName: v.Book.Name(m.From), To: uint32(m.To), ToName: v.Book.Name(m.To),
		Line: uint32(m.Line), IsGroup: m.IsGroup, Text: m.Text, Status: status, State: pb.DeliveryState(m.State()),
		CreateTime: Time(m.Created), ExpireTime: Time(m.Expires),
		Deliveries: Each(m.Deliveries, func(d switching.Delivery) *pb.Delivery {
			return &pb.Delivery{Line: uint32(d.Line), Desk: uint32(d.Desk), State: pb.DeliveryState(d.State), Detail: d.Detail, UpdateTime: Time(d.At)}
		}),
	}
}
