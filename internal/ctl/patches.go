package ctl

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) patches() *cobra.Command {
	noun := c.command("patches", "List the patches", cobra.NoArgs, func(s *session) error {
		list, err := s.ListPatches(s.ctx, &pb.ListPatchesRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "PATCH NAME GROUPS INCIDENT CREATED BY", list.GetPatches(), func(p *pb.Patch) []any {
			return []any{p.GetNumber(), p.GetName(), showNumbers(p.GetGroups()), p.GetIncidentId(), p.GetCreateTime(), p.GetCreatedBy()}
		})
	})
	var request pb.CreatePatchRequest
	create := c.command("create GROUP...", "Let groups hear each other", cobra.MinimumNArgs(1), func(s *session) (err error) {
		if request.Groups, err = numberList("a group", s.args); err != nil {
			return err
		}
		made, err := s.CreatePatch(s.ctx, &request)
		if err != nil {
			return err
		}
		return cmp.Or(s.result(made.GetPatch(), "%s", describePatch(made.GetPatch())), s.missed(made.GetMissed()))
	})
	create.Flags().StringVar(&request.Name, "name", "", "a name for it")
	return withVerbs(noun, create, c.command("delete PATCH", "Undo a patch", cobra.ExactArgs(1), func(s *session) error {
		patch, err := number("the patch", s.args[0])
		if err == nil {
			_, err = s.DeletePatch(s.ctx, &pb.DeletePatchRequest{Number: patch})
		}
		return err
	}))
}

func describePatch(p *pb.Patch) string {
	if p.GetRemoved() {
		return fmt.Sprintf("patch %s is undone", who(p.GetNumber(), p.GetName()))
	}
	return fmt.Sprintf("patch %s joins %s", who(p.GetNumber(), p.GetName()), strings.Join(showNumbers(p.GetGroups()), ", "))
}
