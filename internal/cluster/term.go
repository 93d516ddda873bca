package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const renewalsInLease = 5

// Why a term ends by itself.
var (
	ErrOutranked = errors.New("another node has a higher epoch")
	ErrCutOff    = errors.New("this node reaches no Redis, no other node and no line")
)

// Term is a node's time as the active one.
type Term struct {
	Epoch uint64

	member      *Member
	lasts       context.Context
	end         context.CancelCauseFunc
	running     sync.WaitGroup
	renewing    sync.Mutex // held from a renewal's check until its answer
	passed      bool
	reachesLine atomic.Pointer[func() bool]

	silenced atomic.Bool
	// Past awakeUntil the process has been frozen, and until doubtUntil it may not know of a successor.
	awakeUntil, doubtUntil atomic.Pointer[time.Time]
}

func (m *Member) beginTerm(epoch uint64) *Term {
	t := &Term{Epoch: epoch, member: m}
	t.lasts, t.end = context.WithCancelCause(context.Background())
	t.awakeUntil.Store(new(time.Now().Add(m.config.Lease)))
	t.doubtUntil.Store(&time.Time{})
	m.update(func(s *Status) { s.Role, s.Epoch = Starting, max(s.Epoch, epoch) })
	t.running.Go(t.keepLease)
	t.running.Go(t.watch)
	return t
}

// Context ends when the node must step down, with the reason as its cause.
func (t *Term) Context() context.Context { return t.lasts }

// Serving says that the node is switching calls. The function tells whether any line can be reached.
func (t *Term) Serving(reachesLine func() bool) {
	t.reachesLine.Store(&reachesLine)
	t.member.update(func(s *Status) {
		if s.Role == Starting {
			s.Role = Active
		}
	})
}

// Muted reports whether another node may have the calls, or is about to be given them.
func (t *Term) Muted() bool { return t.silenced.Load() || t.InDoubt() }

// InDoubt reports whether another node may be active, so that this one must say nothing.
func (t *Term) InDoubt() bool {
	now := time.Now()
	return t.lasts.Err() != nil || now.After(*t.awakeUntil.Load()) || now.Before(*t.doubtUntil.Load())
}

// Silence mutes the node for a handover, or undoes that.
func (t *Term) Silence(silent bool) { t.silenced.Store(silent) }

func (t *Term) keepLease() {
	m := t.member
	for t.lasts.Err() == nil {
		t.renewing.Lock()
		if !t.passed {
			_ = m.renew(t.lasts, t.Epoch, m.Status().Instance, m.config.Lease) // the watch acts on what it learns
		}
		t.renewing.Unlock()
		select {
		case <-t.lasts.Done():
		case <-time.After(m.config.Lease / renewalsInLease):
		}
	}
}

func (t *Term) watch() {
	m, lease := t.member, t.member.config.Lease
	for t.lasts.Err() == nil {
		now := time.Now()
		if now.After(*t.awakeUntil.Load()) {
			t.doubtUntil.Store(new(now.Add(lease / 2)))
		}
		switch status, reachesLine := m.Status(), t.reachesLine.Load(); {
		case status.Epoch > t.Epoch || !status.leads():
			t.end(ErrOutranked)
		case status.Redis || now.Before(*t.doubtUntil.Load()) || slices.ContainsFunc(m.Peers(), func(p Peer) bool { return p.Heard }):
		case reachesLine != nil && !(*reachesLine)():
			t.end(ErrCutOff)
		}
		t.awakeUntil.Store(new(now.Add(lease)))
		select {
		case <-t.lasts.Done():
		case <-m.news:
		case <-time.After(lease / pingsInLease):
		}
	}
	m.update(func(s *Status) { s.Role = Leaving })
}

// Successor returns the standby of that name, or with none any, if it could take over now.
func (t *Term) Successor(name string) (Peer, error) {
	if !t.member.Status().Redis {
		return Peer{}, errors.New("this node does not reach Redis, which holds the lease")
	}
	refusal := fmt.Errorf("no other node %.32q is heard", name)
	if name == "" {
		refusal = errors.New("no other node is heard")
	}
	for _, peer := range t.member.Peers() {
		switch {
		case !peer.Heard || (name != "" && peer.Node != name):
		case peer.Role != Standby:
			refusal = fmt.Errorf("node %s is %s", peer.Node, peer.Role)
		case !peer.Redis || !peer.Database:
			refusal = fmt.Errorf("node %s does not reach both Redis and PostgreSQL", peer.Node)
		default:
			return peer, nil
		}
	}
	return Peer{}, refusal
}

// Pass gives the lease to a standby. The term lasts until that has taken it.
func (t *Term) Pass(ctx context.Context, to Peer) error {
	t.renewing.Lock()
	err := t.member.renew(ctx, t.Epoch, to.Instance, t.member.config.Lease)
	t.passed = err == nil
	if t.renewing.Unlock(); err != nil {
		// Perhaps only the answer was lost. The term then ends, and the calls must not be taken back.
		select {
		case <-t.lasts.Done():
		case <-time.After(t.member.config.Lease / 2):
		}
	}
	return err
}

// End stops renewing the lease, and frees it if it is still ours.
func (t *Term) End() {
	t.end(nil)
	t.running.Wait()
	if m := t.member; !t.passed && m.Status().Epoch == t.Epoch && m.Status().Redis {
		_ = m.renew(context.Background(), t.Epoch, m.Status().Instance, time.Millisecond) // otherwise it runs out
	}
}
