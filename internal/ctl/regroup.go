package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) regroupings() *cobra.Command {
	noun := c.command("regroupings", "List the radios that were regrouped over the air", cobra.NoArgs, func(s *session) error {
		list, err := s.ListRegroupings(s.ctx, &pb.ListRegroupingsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "GROUP RADIO LINE STATE UPDATED DETAIL", list.GetRegroupings(), func(r *pb.Regrouping) []any {
			return []any{r.GetGroup(), r.GetRadio(), r.GetLine(), r.GetState(), r.GetUpdateTime(), r.GetDetail()}
		})
	})
	verb := func(use, short string, cancel bool) *cobra.Command {
		return c.command(use, short, cobra.ExactArgs(2), func(s *session) error {
			n, err := s.numbers("the radio", "the group")
			if err != nil {
				return err
			}
			asked, err := s.RegroupRadio(s.ctx, &pb.RegroupRadioRequest{Radio: n[0], Group: n[1], Cancel: cancel})
			if err != nil {
				return err
			}
			return s.result(asked.GetRegrouping(), "%s", describeRegrouping(asked.GetRegrouping()))
		})
	}
	return withVerbs(noun, verb("add RADIO GROUP", "Move a radio into a group", false), verb("cancel RADIO GROUP", "Take it out again", true))
}

func describeRegrouping(r *pb.Regrouping) string {
	return fmt.Sprintf("radio %d in group %d: %s %s", r.GetRadio(), r.GetGroup(), word(r.GetState()), r.GetDetail())
}
