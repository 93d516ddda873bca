package view

import (
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// The most parties that a search result lists, so that a page stays small.
const briefParties = 32

// Party converts a recorded party, and returns nil for none.
func Party(p recorder.Party) *pb.RecordedParty {
	if p == (recorder.Party{}) {
		return nil
	}
	return &pb.RecordedParty{Number: uint32(p.Number), Name: p.Name, Line: uint32(p.Line), Unit: uint32(p.Unit), ServiceNumber: p.Service, User: p.User}
}

// Record converts a record in full.
func Record(r recorder.Record) *pb.Record {
	record := BriefRecord(r)
	record.Parties = Each(r.Parties, Party)
	record.Bursts = Each(r.Bursts, func(b recorder.Burst) *pb.Burst {
		return &pb.Burst{
			Talker: Party(r.Talker(b)), Group: uint32(b.Group), StartTime: Time(r.At(b.From)), EndTime: Time(r.At(b.To)), Callee: b.Callee, Unheard: b.Unheard,
		}
	})
	return record
}

// BriefRecord converts a record without its bursts.
func BriefRecord(r recorder.Record) *pb.Record {
	record := &pb.Record{
		Id: r.ID, Kind: string(r.Kind), StartTime: Time(r.Start), EndTime: Time(r.End), From: Party(r.From), To: Party(r.To),
		Parties: Each(r.Parties[:min(len(r.Parties), briefParties)], Party), Lines: Numbers(r.Lines), Groups: Numbers(r.Groups),
		IncidentRecordIds: r.Incidents, Emergency: r.Emergency, User: r.User, Text: r.Text, Outcome: r.Outcome,
		Duplex: r.Duplex, Live: r.Live, Interrupted: r.Interrupted, BurstCount: uint32(len(r.Bursts)),
		Gaps: Each(r.Gaps, func(gap recorder.Loss) *pb.Gap {
			return &pb.Gap{StartTime: Time(r.At(gap.From)), EndTime: Time(r.At(gap.To)), Reason: gap.Reason}
		}),
	}
	if r.HasAudio() {
		speech := 0
		for _, burst := range r.Bursts {
			speech += burst.To - burst.From
		}
		record.Speech = durationpb.New(time.Duration(speech) * time.Millisecond)
	}
	if record.Place = Place((*switching.Place)(r.Place)); r.Order != nil {
		record.FieldMessage = &pb.RecordedFieldMessage{Kind: r.Order.Kind, Body: r.Order.Body, FileName: r.Order.File, TaskNumber: r.Order.Task, Step: string(r.Order.Step)}
	}
	if r.Status != nil {
		record.Status = new(uint32(*r.Status))
	}
	for _, p := range r.Trains {
		if p.Gone {
			record.RemovedTrainKeys = append(record.RemovedTrainKeys, p.Key)
			continue
		}
		train := &pb.Train{
			Key: p.Key, Unit: uint32(p.Unit), ServiceNumber: p.Service, Direction: known[pb.Direction](p.Direction, switching.DirectionYard),
			Station: uint32(p.Station), StationName: p.StationName,
		}
		if len(r.Lines) > 0 {
			train.Line = uint32(r.Lines[0])
		}
		record.Trains = append(record.Trains, train)
	}
	return record
}

// Alarm converts an alarm.
func (View) Alarm(a switching.Alarm) *pb.Alarm {
	return &pb.Alarm{
		Id: a.ID.String(), Condition: a.Condition, Line: uint32(a.Line), Severity: pb.Severity(a.Severity), Text: a.Text, Repeats: uint32(a.Repeats),
		RaiseTime: Time(a.Raised), ClearTime: Time(a.Cleared), AcknowledgeTime: Time(a.Acknowledged), AcknowledgedBy: a.AcknowledgedBy,
	}
}
