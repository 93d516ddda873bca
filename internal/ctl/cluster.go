package ctl

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const switchOverLimit = 30 * time.Second

func (c *ctl) cluster() *cobra.Command {
	noun := c.command("cluster", "List the cluster's nodes", cobra.NoArgs, func(s *session) error {
		list, err := s.ListNodes(s.ctx, &pb.ListNodesRequest{})
		if err != nil {
			return err
		}
		return table(s.printer, "NODE ADDRESS ROLE EPOCH REDIS DATABASE GRPC VERSION", list.GetNodes(), func(n *pb.ClusterNode) []any {
			return []any{n.GetName(), n.GetAddress(), n.GetRole(), n.GetEpoch(), n.GetReachesRedis(), n.GetReachesDatabase(), n.GetGrpcAddress(), n.GetVersion()}
		})
	})
	return withVerbs(noun, c.command("switchover [NODE]", "Hand everything to a standby, and wait until it is active", cobra.MaximumNArgs(1), func(s *session) error {
		begun, err := s.SwitchOver(s.ctx, &pb.SwitchOverRequest{Node: strings.Join(s.args, "")})
		if err != nil {
			return err
		}
		// The old node comes back as a standby, so one address is enough to learn the outcome.
		successor := begun.GetSuccessor()
		ctx, cancel := context.WithTimeout(s.ctx, switchOverLimit)
		defer cancel()
		for ctx.Err() == nil {
			list, err := s.ListNodes(ctx, &pb.ListNodesRequest{})
			if client.Reason(err) == "not_logged_in" {
				return err
			}
			for _, node := range list.GetNodes() {
				if node.GetRole() == "active" && node.GetEpoch() > successor.GetEpoch() {
					if node.GetName() != successor.GetName() {
						return fmt.Errorf("node %s did not take over, and node %s is active; see their logs", successor.GetName(), node.GetName())
					}
					return s.result(node, "node %s is active, with epoch %d", node.GetName(), node.GetEpoch())
				}
			}
			time.Sleep(100 * time.Millisecond)
		}
		return fmt.Errorf("node %s has not become active in %v; see both nodes' logs", successor.GetName(), switchOverLimit)
	}))
}
