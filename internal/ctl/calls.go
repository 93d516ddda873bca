package ctl

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) calls() *cobra.Command {
	noun := c.command("calls", "List the calls in progress", cobra.NoArgs, func(s *session) error {
		list, err := s.ListCalls(s.ctx, &pb.ListCallsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "ID STARTED KIND FROM TO STATE TALKER UNREACHED", list.GetCalls(), func(call *pb.Call) []any {
			return []any{
				call.GetId(), call.GetStartTime(), kindOf(call), who(call.GetFrom(), call.GetFromName()), calleeOf(call),
				call.GetState(), talkerOf(call), unreachedOf(call),
			}
		})
	})
	end := c.deskCommand("end ID", "Decline or hang up a call of the desk named by --desk", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.EndCall(s.ctx, &pb.EndCallRequest{CallId: s.args[0]})
		return err
	})
	return withVerbs(noun, c.placeCall(), c.answerCall(), end)
}

func (c *ctl) placeCall() *cobra.Command {
	var request pb.PlaceCallRequest
	var talk conversation
	verb := c.deskCommand("place TARGET...", "Call radios, groups, trains or desks", cobra.MinimumNArgs(1), func(s *session) (err error) {
		if request.Targets, err = parseTargets(s.args...); err != nil {
			return err
		}
		return talk.hold(s, func(*client.Seat) ([]string, error) {
			placed, err := s.PlaceCall(s.ctx, &request)
			return each(placed.GetCalls(), (*pb.Call).GetId), cmp.Or(err, s.missed(placed.GetMissed()))
		})
	})
	verb.Long = "Several groups make a multi-select: each hears the desk, and not the others.\n" + targetHelp
	verb.Flags().BoolVar(&request.Broadcast, "broadcast", false, "make it one-way")
	verb.Flags().BoolVar(&talk.bargeIn, "barge-in", false, "with --say, take the floor from whoever has it")
	verb.Flags().BoolVar(&request.HalfDuplex, "half-duplex", false, "make an individual call push-to-talk")
	verb.Flags().Uint32Var(&request.Priority, "priority", 0, "from 0 to 255; a higher one pre-empts a lower one")
	verb.Flags().BoolVar(&request.Emergency, "emergency", false, "make it an emergency call")
	talk.addFlags(verb)
	return verb
}

func (c *ctl) answerCall() *cobra.Command {
	var talk conversation
	verb := c.deskCommand("answer", "Wait at a desk and answer its next call", cobra.NoArgs, func(s *session) error {
		return talk.hold(s, func(seat *client.Seat) ([]string, error) {
			if !s.json {
				fmt.Fprintf(s.out, "waiting at desk %d\n", s.Desk)
			}
			var call *pb.Call
			if err := seat.Until(s.ctx, func() bool { call = seat.Ringing(); return call != nil }); err != nil {
				return nil, err
			}
			_, err := s.AnswerCall(s.ctx, &pb.AnswerCallRequest{CallId: call.GetId()})
			return []string{call.GetId()}, err
		})
	})
	talk.addFlags(verb)
	return verb
}

func kindOf(call *pb.Call) string {
	kind := "duplex"
	if call.GetBroadcast() {
		kind = "broadcast"
	} else if call.GetIsGroup() {
		kind = "group"
	} else if call.GetHalfDuplex() {
		kind = "half duplex"
	}
	if call.GetEmergency() {
		return "EMERGENCY " + kind
	}
	return kind
}

func calleeOf(call *pb.Call) string {
	if call.GetTo() == 0 {
		return "several radios"
	}
	return who(call.GetTo(), call.GetToName())
}

func talkerOf(call *pb.Call) string {
	talker := call.GetTalker()
	switch {
	case talker == nil:
		return ""
	case talker.GetNumber() == 0:
		return fmt.Sprintf("somebody on line %d", talker.GetLine())
	}
	return who(talker.GetNumber(), talker.GetName())
}

func unreachedOf(call *pb.Call) []string {
	return each(call.GetUnreached(), func(u *pb.Unreached) string {
		return fmt.Sprintf("%d on line %d (%s)", u.GetNumber(), u.GetLine(), u.GetReason())
	})
}

func describeCall(call *pb.Call) string {
	text := fmt.Sprintf("%s call %s from %s to %s: %s", kindOf(call), call.GetId(),
		who(call.GetFrom(), call.GetFromName()), calleeOf(call), word(call.GetState()))
	if reason := call.GetEndReason(); reason != "" {
		return text + " (" + reason + ")"
	}
	if talker := talkerOf(call); talker != "" {
		text += ", " + talker + " talks"
	}
	if unreached := unreachedOf(call); len(unreached) > 3 {
		text += fmt.Sprintf(", without %d others", len(unreached))
	} else if len(unreached) > 0 {
		text += ", without " + strings.Join(unreached, " and ")
	}
	return text
}
