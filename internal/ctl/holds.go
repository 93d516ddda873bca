package ctl

import (
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) holds() *cobra.Command {
	noun := c.command("holds", "List what is exempt from expiry", cobra.NoArgs, func(s *session) error {
		list, err := s.ListHolds(s.ctx, &pb.ListHoldsRequest{})
		if err != nil {
			return err
		}
		return s.showHolds(list.GetHolds()...)
	})
	place := c.command("place ID REASON", "Keep a record such as c3-17, or all of an incident such as i3-2", cobra.MinimumNArgs(2), func(s *session) error {
		placed, err := s.PlaceHold(s.ctx, &pb.PlaceHoldRequest{RecordId: s.args[0], Reason: strings.Join(s.args[1:], " ")})
		if err != nil {
			return err
		}
		return s.showHolds(placed.GetHold())
	})
	return withVerbs(noun, place, c.command("release ID", "Let it expire again", cobra.ExactArgs(1), func(s *session) error {
		_, err := s.ReleaseHold(s.ctx, &pb.ReleaseHoldRequest{RecordId: s.args[0]})
		return err
	}))
}

func (p printer) showHolds(holds ...*pb.Hold) error {
	return table(p, "ID PLACED BY REASON", holds, func(h *pb.Hold) []any { return []any{h.GetRecordId(), h.GetPlaceTime(), h.GetUser(), h.GetReason()} })
}
