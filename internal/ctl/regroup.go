package ctl

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) regroupings() *cobra.Command {
	noun := c.command("regroupings", "List the dynamic groups' radios", cobra.NoArgs, func(s *session) error {
		list, err := s.ListDynamicGroups(s.ctx, &pb.ListDynamicGroupsRequest{})
		if err != nil {
			return err
		}
		names := map[uint32]string{}
		for _, g := range list.GetGroups() {
			names[g.GetNumber()] = g.GetName()
		}
		return table(s.printer, "GROUP RADIO LINE STATE TRIES UPDATED DETAIL", list.GetRegroupings(), func(r *pb.Regrouping) []any {
			return []any{who(r.GetGroup(), names[r.GetGroup()]), r.GetRadio(), r.GetLine(), r.GetState(), r.GetAttempts(), r.GetUpdateTime(), r.GetDetail()}
		})
	})
	var name string
	change := func(use, short string, least int, request func(numbers []uint32) *pb.RegroupRequest) *cobra.Command {
		return c.command(use, short, cobra.MinimumNArgs(least), func(s *session) error {
			numbers, err := numberList("a group or radio", s.args)
			if err != nil || len(numbers) == 0 {
				return cmp.Or(err, fmt.Errorf("usage: %s", use))
			}
			done, err := s.Regroup(s.ctx, request(numbers))
			if err != nil {
				return err
			}
			if s.json {
				return s.object(done)
			}
			err = s.result(done, "%s", describeDynamicGroup(done.GetGroup()))
			for _, r := range done.GetRegroupings() {
				err = cmp.Or(err, s.result(r, "%s", describeRegrouping(r)))
			}
			return cmp.Or(err, s.missed(done.GetMissed()))
		})
	}
	create := change("create RADIO...", "Make a group of radios from any lines", 1, func(n []uint32) *pb.RegroupRequest {
		return &pb.RegroupRequest{Name: name, Add: n}
	})
	create.Flags().StringVar(&name, "name", "", "a name for it")
	add := change("add GROUP RADIO...", "Add radios, or try them again", 2, func(n []uint32) *pb.RegroupRequest {
		return &pb.RegroupRequest{Number: n[0], Add: n[1:]}
	})
	remove := change("remove GROUP RADIO...", "Take radios out", 2, func(n []uint32) *pb.RegroupRequest {
		return &pb.RegroupRequest{Number: n[0], Remove: n[1:]}
	})
	return withVerbs(noun, create, add, remove, c.deleteDynamicGroup())
}

func (c *ctl) deleteDynamicGroup() *cobra.Command {
	var request pb.DeleteDynamicGroupRequest
	verb := c.command("delete GROUP", "Take every radio out, and delete the group", cobra.ExactArgs(1), func(s *session) (err error) {
		if request.Number, err = number("the group", s.args[0]); err != nil {
			return err
		}
		done, err := s.DeleteDynamicGroup(s.ctx, &request)
		return cmp.Or(err, s.notUndone(done.GetNotUndone()))
	})
	verb.Flags().BoolVar(&request.Force, "force", false, "forget it without waiting for the lines to confirm")
	return verb
}

func (p printer) notUndone(list []*pb.Regrouping) (err error) {
	for _, r := range list {
		err = cmp.Or(err, p.result(r, "not undone: %s", describeRegrouping(r)))
	}
	return err
}

func describeDynamicGroup(g *pb.DynamicGroup) string {
	return fmt.Sprintf("dynamic group %s: %s, %d radio(s)", who(g.GetNumber(), g.GetName()), word(g.GetState()), len(g.GetRadios()))
}

func describeRegrouping(r *pb.Regrouping) string {
	text := fmt.Sprintf("radio %d of line %d in group %d: %s (%s)", r.GetRadio(), r.GetLine(), r.GetGroup(), word(r.GetState()), r.GetDetail())
	return strings.TrimSuffix(strings.TrimSuffix(text, " ()"), " ("+word(r.GetState())+")")
}
