package ctl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) searchCommand(use, short string, usualKinds []string, show func(*session, []*pb.Record) error) *cobra.Command {
	chosen := &filter{usualKinds: usualKinds}
	var request *pb.RecordFilter // made once, so that "10m" is the same time on every page
	return chosen.addFlags(historyCommand(c, use, short, func(s *session, size uint32, token string) (_ []*pb.Record, _ string, err error) {
		if request == nil {
			if request, err = chosen.request(s); err != nil {
				return nil, "", err
			}
		}
		page, err := s.SearchRecords(s.ctx, &pb.SearchRecordsRequest{Filter: request, PageSize: size, PageToken: token})
		return page.GetRecords(), page.GetNextPageToken(), err
	}, show))
}

func (c *ctl) records() *cobra.Command {
	chosen := &filter{}
	timeline := c.command("timeline [ID...]", "List recordings among the messages and trains of their time, oldest first", cobra.ArbitraryArgs, func(s *session) error {
		request, err := chosen.span(s)
		if err != nil {
			return err
		}
		stream, err := s.GetTimeline(s.ctx, &pb.GetTimelineRequest{Filter: request})
		var all []*pb.Record
		if err == nil {
			err = receive(stream, func(part *pb.GetTimelineResponse) error {
				all = append(all, part.GetRecords()...)
				return nil
			})
		}
		if err != nil {
			return err
		}
		return showRecords(s, all)
	})
	signing := func(use, short string, part func(*pb.GetChainHeadsResponse) string) *cobra.Command {
		return c.command(use, short, cobra.NoArgs, func(s *session) error {
			response, err := s.GetChainHeads(s.ctx, &pb.GetChainHeadsRequest{})
			if err == nil {
				_, err = io.WriteString(s.out, part(response))
			}
			return err
		})
	}
	return withVerbs(c.searchCommand("records", "Search records of every kind, newest first", nil, showRecords),
		chosen.addFlags(timeline), c.export(nil),
		signing("heads", "Print the signed heads of the hash chains, to keep off the machine", (*pb.GetChainHeadsResponse).GetHeads),
		signing("key", "Print the site's public key", (*pb.GetChainHeadsResponse).GetPublicKey))
}

// receive reads a stream to its end.
func receive[R any](stream grpc.ServerStreamingClient[R], take func(*R) error) error {
	for {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = take(response)
		}
		if err != nil {
			return err
		}
	}
}

func showRecords(s *session, list []*pb.Record) error {
	return table(s.printer, "ID KIND TIME LINES FROM TO WHAT", list, func(r *pb.Record) []any {
		return []any{
			r.GetId(), r.GetKind(), r.GetStartTime(), showNumbers(r.GetLines()),
			cmp.Or(showParty(r.GetFrom()), r.GetUser()) + byUser(r), showParty(r.GetTo()), gistOf(r),
		}
	})
}

// byUser names the operator who acted from a desk.
func byUser(r *pb.Record) string {
	if r.GetKind() == "action" && showParty(r.GetFrom()) != "" {
		return " (" + r.GetUser() + ")"
	}
	return ""
}

func showParty(p *pb.RecordedParty) string {
	text := p.GetName()
	if p.GetNumber() != 0 {
		text = who(p.GetNumber(), text)
	} else if text == "" && p.GetLine() != 0 {
		text = fmt.Sprint("somebody on line ", p.GetLine())
	}
	if p.GetUser() != "" {
		text += " (" + p.GetUser() + ")"
	}
	return text
}

func gistOf(r *pb.Record) string {
	var parts []string
	if r.Status != nil {
		parts = append(parts, fmt.Sprint("status ", r.GetStatus()))
	}
	if r.GetSpeech() != nil {
		parts = append(parts, fmt.Sprintf("%d burst(s), %s", r.GetBurstCount(), seconds(r.GetSpeech().AsDuration())))
	}
	parts = append(parts, strings.TrimSpace(r.GetFieldMessage().GetKind()+" "+r.GetFieldMessage().GetTaskNumber()), r.GetText(), showPlace(r.GetPlace()), r.GetOutcome())
	for _, t := range r.GetTrains() {
		parts = append(parts, fmt.Sprintf("unit %d service %s at %s", t.GetUnit(), cmp.Or(t.GetServiceNumber(), "-"), cmp.Or(t.GetStationName(), fmt.Sprint("station ", t.GetStation()))))
	}
	return strings.Join(slices.DeleteFunc(append(parts, remarksOf(r)...), func(part string) bool { return part == "" }), "; ")
}
