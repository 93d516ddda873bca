package server

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/cluster"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/faults"
)

// A node is a standby and the active server by turns.
type node struct {
	Process
	site    config.Site
	member  *cluster.Member
	metrics *prometheus.Registry // those that outlast a turn
	faults  *faults.Reporter

	active    atomic.Pointer[Server]
	handovers chan cluster.Peer
}

func runNode(ctx context.Context, site config.Site, process Process) (err error) {
	n := &node{Process: process, site: site, metrics: prometheus.NewRegistry(), handovers: make(chan cluster.Peer, 1)}
	n.faults = faults.New("cluster", n.Log, n.metrics)
	if err := os.MkdirAll(site.DataDir, 0o700); err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	if n.member, err = cluster.Join(ctx, site, n.Version, n.faults); err != nil {
		return err
	}
	defer n.member.Close()
	n.registerMetrics()
	for ctx.Err() == nil {
		term, err := n.standBy(ctx)
		if err != nil {
			return err
		}
		if term == nil {
			continue
		}
		err = n.lead(ctx, term)
		if n.member.StandBy(); err != nil && ctx.Err() == nil {
			n.faults.Report(0, "stepped_down", zap.Error(err))
			// A node that cannot serve must leave the others the time to take the lease.
			pause(ctx, site.Cluster.Lease/2)
		}
		n.rereadSite()
	}
	return nil
}

// standBy returns a term once the node has the lease, and none when the site file is to be read again or
// the context ends.
func (n *node) standBy(ctx context.Context) (*cluster.Term, error) {
	n.Log.Info("standing by", zap.String("node", n.site.Cluster.Node), zap.String("version", n.Version))
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	var storeErr, serveErr error
	reload := false
	running.Go(func() {
		defer stop()
		storeErr = StandBy(ctx, n.site, n.Log, func(ctx context.Context, stores Stores) {
			if serveErr = n.serveAsStandby(ctx, stores); serveErr != nil {
				stop()
			}
		})
	})
	running.Go(func() {
		select {
		case <-ctx.Done():
		case <-n.Reloads:
			reload = true
			stop()
		}
	})
	term, _ := n.member.AwaitLease(ctx) // it fails only when stopped
	stop()
	if running.Wait(); reload { // even if the lease came at the same moment
		n.rereadSite()
	}
	err := errors.Join(storeErr, serveErr)
	if err != nil && term != nil {
		term.End()
	}
	return term, err
}

func (n *node) serveAsStandby(ctx context.Context, stores Stores) error {
	s := newServer(n.site, n.Log)
	s.node, s.Core, s.Accounts, s.Directory, s.journal, s.Recorder = n, stores.Core, stores.Accounts, stores.Directory, stores.Journal, stores.Recorder
	s.Metrics = stores.Metrics
	defer s.stopParts(0)
	if err := s.startConsoles(ctx, ""); err != nil {
		return err
	}
	defer n.member.SetDatabase(false)
	for ctx.Err() == nil {
		n.member.SetDatabase(database.Outage(stores.DB) == nil)
		pause(ctx, n.site.Cluster.Lease/10)
	}
	return nil
}

// rereadSite is the reload of a node that is not active.
func (n *node) rereadSite() {
	site, err := config.Load(n.site.Path)
	var change config.Change
	if err == nil {
		change, err = site.ChangeFrom(n.site)
	}
	if err != nil {
		n.Log.Error("the site file was not reloaded", zap.Error(err))
		return
	}
	if n.site = site; len(change.NewLines)+len(change.Keys) > 0 {
		n.Log.Info("reloaded the site file", zap.Int("new_lines", len(change.NewLines)), zap.Strings("changed", change.Keys))
	}
}
