package accept

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	// Each search and replay leaves an entry in the audit trail.
	archivePause = 300 * time.Millisecond
	// A line's recorder has a clock of its own, and may have begun its file before the burst.
	lineClockSlack = 2 * time.Minute
)

var records = test{
	"11.1.17", "信息记录 Records",
	"A radio of each line and the desk each make a group call, and send a text and a status. The server must have a record of each.",
	func(t *trial) {
		t.command()
		var sent []*pb.Message
		for _, side := range t.sides() {
			sent = append(sent, t.text(side.Radio, t.Desk), t.text(t.Desk, side.Radio, side.Radio))
			sent = append(sent, t.status(side.Radio, t.Desk), t.status(t.Desk, side.Radio))
		}
		for _, m := range sent {
			t.awaitRecord("message "+m.GetId(), &pb.RecordFilter{Ids: []string{"m" + m.GetId()}}, func(r *pb.Record) bool {
				kept := &pb.Message{From: r.GetFrom().GetNumber(), To: r.GetTo().GetNumber(), Text: r.GetText(), Status: r.Status}
				return proto.Equal(kept, &pb.Message{From: m.GetFrom(), To: m.GetTo(), Text: m.GetText(), Status: m.Status})
			})
		}
		t.saw("all %d texts and statuses are on record", len(sent))
		t.tuneToOwnLines()
		for _, side := range t.sides() {
			for _, said := range t.groupCallBothWays(side) {
				search := &pb.RecordFilter{Kinds: []string{"call"}, Lines: []uint32{side.Line}, Groups: []uint32{side.Group}}
				t.awaitRecord("call "+said.call, search, func(r *pb.Record) bool { return r.GetId() == "c"+said.call && r.GetBurstCount() > 0 })
				t.saw("call %s is found under line %d and group %d", said.call, side.Line, side.Group)
				t.awaitRecorded(said)
			}
		}
	},
}

var recordings = test{
	"11.1.18", "录音 Recordings",
	"The desk and a radio of each line make group calls. The server must have their audio, and the lines' own recordings.",
	func(t *trial) {
		t.command()
		t.tuneToOwnLines()
		for _, side := range t.sides() {
			both := t.groupCallBothWays(side)
			for _, said := range both {
				t.awaitRecorded(said)
			}
			tone := both[1]
			check(t.field.fileRecording(t.ctx, side.Line, side.Group))
			search := &pb.RecordFilter{Kinds: []string{"line_recording"}, Lines: []uint32{side.Line}, StartTime: timestamppb.New(tone.began.Add(-lineClockSlack))}
			t.awaitRecord(fmt.Sprintf("line %d's own recording, with the desk's tone in it", side.Line), search, func(r *pb.Record) bool {
				return sound.ToneTime(t.replay(r.GetId(), func(*pb.AudioPiece) bool { return true }), tone.hz) >= heardTone
			})
			t.saw("line %d's own recording has been taken in, and its replay has the desk's tone", side.Line)
		}
	},
}

// spoken is a burst that has been heard.
type spoken struct {
	burst
	call  string
	began time.Time // by the server's clock, or a little earlier
}

// groupCallBothWays has a line's radio talk in its group, and then the desk.
func (t *trial) groupCallBothWays(side Side) [2]spoken {
	t.monitor(side.Group)
	talk := func(talker uint32, listeners ...uint32) spoken {
		v := t.startTalking(talker, group(side.Group), listeners...)
		t.expect(v, listeners...)
		event := t.awaitEvent("the group has a call", v.mark, func(e *pb.Event) bool { return v.on.has(e.GetCall()) })
		t.stopTalking(v)
		return spoken{v.burst, event.GetCall().GetId(), event.GetCall().GetStartTime().AsTime()}
	}
	return [2]spoken{talk(side.Radio, t.Desk, side.SecondRadio), talk(t.Desk, side.Radio, side.SecondRadio)}
}

func (t *trial) awaitInArchive(what string, holds func() bool) {
	t.await(what, func() bool {
		found := holds()
		if !found {
			check(pause(t.ctx, archivePause))
		}
		return found
	})
}

func (t *trial) awaitRecord(what string, filter *pb.RecordFilter, matches func(*pb.Record) bool) {
	t.awaitInArchive("the server has a true record of "+what, func() bool {
		var found []*pb.Record
		err := attempt(func() {
			found = request(t, t.seat.SearchRecords, &pb.SearchRecordsRequest{Filter: filter}).GetRecords()
		})
		if client.Reason(err) != "not_found" { // an id that is not stored yet
			check(err)
		}
		return slices.ContainsFunc(found, matches)
	})
}

// awaitRecorded checks a call's recording for a burst. The desk's is a tone even where a tester speaks for the radios.
func (t *trial) awaitRecorded(said spoken) {
	byDesk := said.talker == t.Desk
	what := fmt.Sprintf("the replay of call %s has what %d said", said.call, said.talker)
	t.awaitInArchive(what, func() bool {
		audio := t.replay("c"+said.call, func(piece *pb.AudioPiece) bool { return (piece.GetTalker().GetNumber() == t.Desk) == byDesk })
		if byDesk {
			return sound.ToneTime(audio, said.hz) >= heardTone
		}
		return t.field.holds(audio, said.burst)
	})
	t.saw("%s", what)
}

// replay returns some pieces of a recording, end to end.
func (t *trial) replay(id string, wanted func(*pb.AudioPiece) bool) (audio []int16) {
	ctx, cancel := context.WithTimeout(t.ctx, requestLimit)
	defer cancel()
	stream := must(t.seat.Replay(ctx, &pb.ReplayRequest{Filter: &pb.RecordFilter{Ids: []string{id}}, Encoding: pb.Encoding_ENCODING_ALAW}))
	for {
		part, err := stream.Recv()
		if errors.Is(err, io.EOF) || client.Reason(err) == "not_found" { // its audio is not written yet
			return audio
		}
		if piece := must(part, err).GetPiece(); wanted(piece) {
			audio = sound.ALaw.Decode(audio, piece.GetAudio())
		}
	}
}
