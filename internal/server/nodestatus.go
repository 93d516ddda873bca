package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/cluster"
	"github.com/crossline-dispatch/crossline/internal/database"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// A fault raises its alarm after this many lease times, so that a planned change raises none.
	leasesBeforeAlarm = 5
	// For the answer to SwitchOver to leave before the API stops.
	answerTime = 100 * time.Millisecond
)

// Nodes implements [console.Cluster], as does SwitchOver.
func (n *node) Nodes() []*pb.ClusterNode {
	own := cluster.Peer{Status: n.member.Status(), Address: n.member.Address(), Heard: true, LastSeen: time.Now()}
	nodes := []*pb.ClusterNode{describeNode(own)}
	for _, peer := range n.member.Peers() {
		nodes = append(nodes, describeNode(peer))
	}
	return nodes
}

func (n *node) SwitchOver(name string) (*pb.ClusterNode, error) {
	s := n.active.Load()
	if s == nil {
		return nil, errors.New("this node is still taking over")
	}
	successor, err := s.term.Successor(name)
	if err != nil {
		return nil, err
	}
	// Without PostgreSQL neither node could start, and an outage takes a while to be noticed.
	ctx, cancel := context.WithTimeout(s.term.Context(), stopLimit)
	defer cancel()
	if _, err := s.db.ExecContext(ctx, `SELECT 1`); err != nil {
		return nil, fmt.Errorf("this node does not reach PostgreSQL: %w", err)
	}
	select {
	case n.handovers <- successor:
		return describeNode(successor), nil
	default:
		return nil, errors.New("a switchover has already begun")
	}
}

func describeNode(peer cluster.Peer) *pb.ClusterNode {
	node := &pb.ClusterNode{
		Name: peer.Node, Address: peer.Address.String(), Role: "silent", Epoch: peer.Epoch, GrpcAddress: peer.GRPC, Version: peer.Version,
	}
	if peer.Heard {
		node.Role, node.ReachesRedis, node.ReachesDatabase = string(peer.Role), peer.Redis, peer.Database
	}
	if !peer.LastSeen.IsZero() {
		node.HeardTime = timestamppb.New(peer.LastSeen)
	}
	return node
}

func (n *node) registerMetrics() {
	gauge := func(name, help string, holds func(cluster.Status) bool) {
		n.metrics.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			if holds(n.member.Status()) {
				return 1
			}
			return 0
		}))
	}
	gauge("crossline_cluster_active", "1 while this node is the active one.", func(s cluster.Status) bool { return s.Role == cluster.Active })
	gauge("crossline_cluster_redis_up", "1 while this node reaches Redis.", func(s cluster.Status) bool { return s.Redis })
}

// raiseAlarms reports what would keep the cluster from surviving its next failure.
func (n *node) raiseAlarms(ctx context.Context, s *Server) {
	lease := s.site.Cluster.Lease
	if fallen := n.member.Fallen(); fallen != "" {
		text := fmt.Sprintf("node %s fell silent, and node %s has taken over with %d call(s)", fallen, s.site.Cluster.Node, s.resumed)
		s.Core.RaiseAlarm(switching.Alarm{Condition: "failover", Severity: switching.Major, Text: text})
		s.Core.ClearCondition("failover") // it stays listed until somebody acknowledges it
	}
	since := map[string]time.Time{}
	check := func(condition, fault string) {
		switch {
		case fault == "":
			delete(since, condition)
			s.Core.ClearCondition(condition)
		case since[condition].IsZero():
			since[condition] = time.Now()
		case time.Since(since[condition]) > leasesBeforeAlarm*lease:
			s.Core.RaiseAlarm(switching.Alarm{Condition: condition, Severity: switching.Major, Text: fault})
		}
	}
	for ; ctx.Err() == nil; pause(ctx, lease/4) {
		n.member.SetDatabase(database.Outage(s.db) == nil)
		own, redisFault, nodeFault := n.member.Status(), "", ""
		if !own.Redis {
			redisFault = "Redis cannot be reached, so no standby can take over"
		}
		for _, peer := range n.member.Peers() {
			if !peer.Heard {
				nodeFault = fmt.Sprintf("the node at %v is not heard", peer.Address)
			} else if (own.Redis && !peer.Redis) || (own.Database && !peer.Database) {
				nodeFault = fmt.Sprintf("node %s does not reach both Redis and PostgreSQL", peer.Node)
			}
		}
		check("redis_down", redisFault)
		check("node_down", nodeFault)
	}
}

// reachesLine heeds only links that find out when they are down. A site without one cannot tell.
func (s *Server) reachesLine() bool {
	lines, probed := s.Directory.Book().Site().Lines, false
	for _, line := range s.Core.Snapshot(switching.LineTopic).Lines {
		unasked := slices.ContainsFunc(lines, func(l config.Line) bool { return l.ID == line.ID && l.Trunk != nil && l.Trunk.KeepAlive == 0 })
		for _, link := range line.Links {
			if link.Name == "phones" || link.Name == "mesh" || (link.Name == "trunk" && unasked) {
				continue
			} else if probed = true; link.Up {
				return true
			}
		}
	}
	return !probed
}
