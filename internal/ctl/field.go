package ctl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func (c *ctl) terminals() *cobra.Command {
	noun := c.command("terminals", "List the field terminals, with where they are", cobra.NoArgs, func(s *session) error {
		list, err := s.ListTerminals(s.ctx, &pb.ListTerminalsRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "NUMBER NAME LINE ADDRESS STATE HEARD BATTERY PLACE FIXED", list.GetTerminals(), func(t *pb.Terminal) []any {
			var battery any
			if t.Battery != nil {
				battery = fmt.Sprint(t.GetBattery(), "%")
			}
			return []any{
				t.GetNumber(), t.GetName(), t.GetLine(), t.GetAddress(), t.GetState(), t.GetHeardTime(), battery, showPlace(t.GetFix().GetPlace()), t.GetFix().GetTime(),
			}
		})
	})
	return withVerbs(noun, c.command("track NUMBER", "List where one has been, oldest first", cobra.ExactArgs(1), func(s *session) error {
		wanted, err := number("the terminal", s.args[0])
		if err != nil {
			return err
		}
		list, err := s.ListTerminals(s.ctx, &pb.ListTerminalsRequest{WithTracks: true})
		at := slices.IndexFunc(list.GetTerminals(), func(t *pb.Terminal) bool { return t.GetNumber() == wanted })
		if at < 0 {
			return cmp.Or(err, fmt.Errorf("%d is not a field terminal", wanted))
		}
		return table(s.printer, "TIME PLACE", list.GetTerminals()[at].GetTrack(), func(f *pb.Fix) []any { return []any{f.GetTime(), showPlace(f.GetPlace())} })
	}))
}

func showPlace(p *pb.Place) string {
	if p == nil {
		return ""
	}
	return fmt.Sprintf("%.6f,%.6f", p.GetLatitude(), p.GetLongitude())
}

func describeTerminal(t *pb.Terminal) string {
	return strings.TrimSpace(fmt.Sprintf("line %d: terminal %s: %s %s", t.GetLine(), who(t.GetNumber(), t.GetName()), word(t.GetState()), showPlace(t.GetFix().GetPlace())))
}

func (c *ctl) topology() *cobra.Command {
	return c.command("topology", "List the nodes of the ad hoc networks", cobra.NoArgs, func(s *session) error {
		list, err := s.ListTopologies(s.ctx, &pb.ListTopologiesRequest{})
		if err != nil || s.json {
			return cmp.Or(err, table(s.printer, "", list.GetTopologies(), nil))
		}
		var nodes []*pb.FieldNode
		owners := map[*pb.FieldNode]*pb.FieldTopology{}
		for _, topology := range list.GetTopologies() {
			for _, node := range topology.GetNodes() {
				nodes, owners[node] = append(nodes, node), topology
			}
		}
		return table(s.printer, "LINE NODE GATEWAY MASTER HOPS TERMINALS NEIGHBOURS", nodes, func(n *pb.FieldNode) []any {
			hops := any("unreachable")
			if n.GetReachable() {
				hops = int(n.GetHops())
			}
			return []any{owners[n].GetLine(), n.GetAddress(), n.GetGateway(), n.GetMaster(), hops, showNumbers(n.GetTerminals()), neighbours(owners[n], n.GetAddress())}
		})
	})
}

func neighbours(topology *pb.FieldTopology, node string) (others []string) {
	for _, link := range topology.GetLinks() {
		other, linked := map[string]string{link.GetFrom(): link.GetTo(), link.GetTo(): link.GetFrom()}[node]
		if link.GetUnstable() {
			other += " (unstable)"
		}
		if linked {
			others = append(others, other)
		}
	}
	return others
}
