package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/cluster"
)

const (
	// After a handover the old node goes on relaying speech until the lines have moved it.
	successorStartLimit = 10 * time.Second
	mediaMoveTime       = time.Second
)

var errHandoverFailed = errors.New("the lease could not be passed on")

// lead serves for a term. Its error says why the node stepped down, unless it was asked to.
func (n *node) lead(ctx context.Context, term *cluster.Term) error {
	defer term.End()
	calls := term.Calls(term.Context())
	for {
		s := newServer(n.site, n.Log)
		s.node, s.term, s.inherited = n, term, calls
		if err := s.start(term.Context(), n.AdminPassword); err != nil {
			return fmt.Errorf("taking over: %w", err)
		}
		select {
		case <-n.handovers: // meant for an earlier term
		default:
		}
		n.active.Store(s)
		term.Serving(s.reachesLine)
		n.Log.Info("active", zap.Uint64("epoch", term.Epoch), zap.Int("calls_resumed", s.resumed))
		n.Serving(s)
		err := n.serveTerm(ctx, s)
		n.active.Store(nil)
		n.site = s.Directory.Book().Site()
		if !errors.Is(err, errHandoverFailed) || ctx.Err() != nil || term.Context().Err() != nil {
			return err
		}
		// Half of the server has been stopped, so the node takes over from itself.
		n.faults.Report(0, "handover_failed", zap.Error(err))
		calls = s.inherited
		term.Silence(false)
	}
}

// serveTerm closes the server before it returns.
func (n *node) serveTerm(ctx context.Context, s *Server) (err error) {
	term, mirror := s.term, s.term.Mirror(s.Core)
	watching, stop := context.WithCancel(term.Context())
	var running sync.WaitGroup
	running.Go(func() { mirror.Run(watching) })
	running.Go(func() { n.raiseAlarms(watching, s) })
	successor, err := n.awaitEnd(ctx, s)
	stop()
	running.Wait()

	switch {
	case successor != nil:
		err = n.handOver(s, mirror, *successor)
		fallthrough
	case err != nil: // another node has the calls, or soon will
		term.Silence(true)
		s.Recorder.HandOver()
		s.stopAllButVoice() // before the core, which would have them tell terminals that the calls are over
	default:
		s.Core.Close()
		_ = mirror.Write(term.Context()) // otherwise the next node learns from the lines that the calls are over
	}
	s.Close()
	return err
}

func (s *Server) stopAllButVoice() {
	s.network.Close() // or it would raise alarms for the links that are now closed
	s.stopParts(s.voiceParts)
}

// awaitEnd returns the node to hand over to, or why this one must step down. With neither, it is to stop.
func (n *node) awaitEnd(ctx context.Context, s *Server) (*cluster.Peer, error) {
	for {
		select {
		case <-n.Reloads:
			_, _ = s.Reload() // it logs the outcome
		case successor := <-n.handovers:
			pause(ctx, answerTime)
			return &successor, nil
		case <-ctx.Done():
			if successor, err := s.term.Successor(""); err == nil {
				return &successor, nil
			}
			return nil, nil
		case <-s.term.Context().Done():
			return nil, context.Cause(s.term.Context())
		case err := <-s.failed:
			return nil, err
		}
	}
}

func (n *node) handOver(s *Server, mirror *cluster.Mirror, successor cluster.Peer) error {
	n.Log.Info("handing over", zap.String("to", successor.Node))
	ctx, cancel := context.WithTimeout(s.term.Context(), stopLimit)
	defer cancel()
	s.term.Silence(true)
	s.Recorder.HandOver()
	// Before the gateways stop, which ends their legs.
	err := mirror.Flush(ctx)
	s.inherited = s.Core.ChangedCalls(true)
	maps.DeleteFunc(s.inherited, func(_ string, call []byte) bool { return call == nil })
	s.stopAllButVoice()
	if err == nil {
		err = s.journal.Sync(ctx)
	}
	if err == nil {
		err = s.journal.Drain(ctx)
	}
	if err == nil {
		err = s.term.Pass(ctx, successor)
	}
	if err != nil {
		return errors.Join(errHandoverFailed, err)
	}
	begun := time.Now()
	for time.Since(begun) < successorStartLimit {
		peers := n.member.Peers()
		next := peers[slices.IndexFunc(peers, func(p cluster.Peer) bool { return p.Address == successor.Address })]
		if next.Role == cluster.Active {
			time.Sleep(mediaMoveTime)
			return nil
		} else if (!next.Heard || next.Role != cluster.Starting) && time.Since(begun) > n.site.Cluster.Lease {
			break
		}
		time.Sleep(n.site.Cluster.Lease / 20)
	}
	return fmt.Errorf("node %s did not take over", successor.Node)
}
