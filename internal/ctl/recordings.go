package ctl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var recordingKinds = []string{"call", "line_recording"}

func (c *ctl) recordings() *cobra.Command {
	noun := c.searchCommand("recordings", "Search the calls and the lines' own recordings, newest first", recordingKinds, showRecordings)
	show := c.command("show ID", "Say who spoke when", cobra.ExactArgs(1), func(s *session) error {
		found, err := s.SearchRecords(s.ctx, &pb.SearchRecordsRequest{Filter: &pb.RecordFilter{Ids: s.args}})
		if err == nil {
			err = showRecordings(s, found.GetRecords())
		}
		if err != nil || s.json {
			return err
		}
		return s.showBursts(found.GetRecords()[0])
	})
	return withVerbs(noun, show, c.export(recordingKinds), c.recall())
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.1fs", d.Seconds()) }

func showRecordings(s *session, list []*pb.Record) error {
	return table(s.printer, "ID START LENGTH SPEECH FROM TO LINES REMARKS", list, func(r *pb.Record) []any {
		length := ""
		if r.GetEndTime() != nil {
			length = seconds(r.GetEndTime().AsTime().Sub(r.GetStartTime().AsTime()))
		}
		return []any{
			r.GetId(), r.GetStartTime(), length, seconds(r.GetSpeech().AsDuration()),
			showParty(r.GetFrom()), showParty(r.GetTo()), showNumbers(r.GetLines()), remarksOf(r),
		}
	})
}

func remarksOf(r *pb.Record) (remarks []string) {
	note := func(holds bool, remark string) {
		if holds {
			remarks = append(remarks, remark)
		}
	}
	note(r.GetEmergency(), "EMERGENCY")
	note(r.GetDuplex(), "duplex")
	note(r.GetLive(), "live")
	note(r.GetInterrupted(), "interrupted")
	note(len(r.GetGaps()) > 0, fmt.Sprintf("%d gap(s)", len(r.GetGaps())))
	return remarks
}

func (p printer) showBursts(r *pb.Record) error {
	start := r.GetStartTime().AsTime()
	fmt.Fprintln(p.out)
	err := table(p, "TIME OFFSET LENGTH TALKER UNIT SERVICE GROUP REMARKS", r.GetBursts(), func(b *pb.Burst) []any {
		from, talker, remark := b.GetStartTime().AsTime(), b.GetTalker(), ""
		if b.GetUnheard() {
			remark = "unheard"
		} else if b.GetCallee() {
			remark = "callee"
		}
		return []any{
			b.GetStartTime(), seconds(from.Sub(start)), seconds(b.GetEndTime().AsTime().Sub(from)),
			showParty(talker), talker.GetUnit(), talker.GetServiceNumber(), b.GetGroup(), remark,
		}
	})
	for _, gap := range r.GetGaps() {
		if err == nil {
			err = p.result(gap, "gap from %s to %s: %s", seconds(gap.GetStartTime().AsTime().Sub(start)), seconds(gap.GetEndTime().AsTime().Sub(start)), gap.GetReason())
		}
	}
	return err
}

func (c *ctl) recall() *cobra.Command {
	request := &pb.RecallRequest{Encoding: pb.Encoding_ENCODING_PCM16}
	var group uint32
	var path string
	verb := c.command("recall (CALL | --group GROUP) --out FILE.wav", "Save the last bursts of a live or recent call", cobra.MaximumNArgs(1), func(s *session) error {
		if (group == 0) == (len(s.args) == 0) {
			return errors.New("name either a call, or a group with --group")
		}
		if request.Source = (&pb.RecallRequest_Group{Group: group}); group == 0 {
			request.Source = &pb.RecallRequest_CallId{CallId: s.args[0]}
		}
		pcm, openings, err := s.recall(request)
		if err == nil {
			err = writeWhole(path, func(file io.Writer) error { return sound.WriteWAV(file, pcm) })
		}
		if err != nil {
			return err
		}
		return table(s.printer, "ID TIME TALKER SERVICE", openings, func(p *pb.AudioPiece) []any {
			return []any{p.GetRecordId(), p.GetTime(), showParty(p.GetTalker()), p.GetTalker().GetServiceNumber()}
		})
	})
	verb.Flags().Uint32Var(&group, "group", 0, "this group's latest call")
	verb.Flags().Uint32Var(&request.Bursts, "bursts", 1, "how many")
	addOutFlag(verb, &path)
	return verb
}

// recall returns the mixed audio, and each talker's first piece without its own.
func (s *session) recall(request *pb.RecallRequest) (pcm []int16, openings []*pb.AudioPiece, err error) {
	stream, err := s.Recall(s.ctx, request)
	if err != nil {
		return nil, nil, err
	}
	err = receive(stream, func(response *pb.RecallResponse) error {
		piece := response.GetPiece()
		samples := make([]int16, len(piece.GetAudio())/2)
		_, err := binary.Decode(piece.GetAudio(), binary.LittleEndian, samples)
		if !slices.ContainsFunc(openings, func(p *pb.AudioPiece) bool { return showParty(p.GetTalker()) == showParty(piece.GetTalker()) }) {
			piece.Audio, openings = nil, append(openings, piece)
		}
		at := max(0, sound.Samples(piece.GetTime().AsTime().Sub(openings[0].GetTime().AsTime())))
		pcm = append(pcm, make([]int16, max(0, at+len(samples)-len(pcm)))...)
		sound.Mix(pcm[at:], samples)
		return err
	})
	return pcm, openings, err
}
