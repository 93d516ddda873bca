// Package cluster decides which of several nodes is active, and copies its live state to Redis for the
// next. docs/cluster.md describes the rules.
package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
)

// Role is what a node is doing.
type Role string

// The roles.
const (
	Standby  Role = "standby"
	Starting Role = "starting" // it has the lease, and is taking over
	Active   Role = "active"
	Leaving  Role = "leaving" // it has given up the lease, and is still closing
)

// Status is what a node tells the others.
type Status struct {
	Node     string
	Instance string // differs for each start of the process
	Role     Role
	Epoch    uint64 // the highest that it knows of, which is its own if it is active
	Redis    bool   // it reaches Redis
	Database bool
	GRPC     string
	Version  string
}

func (s Status) leads() bool { return s.Role == Starting || s.Role == Active }

// Member is this node's part in the cluster.
type Member struct {
	config    config.Cluster
	redis     *redis.Client
	faults    *faults.Reporter
	peers     *peers
	epochFile string
	joined    time.Time

	mu        sync.Mutex
	status    Status
	redisSeen time.Time
	saved     uint64
	news      chan struct{} // a higher epoch is known
}

var errDuplicate = errors.New("another node has the same cluster.node")

// Join starts to answer the other nodes, as a standby. Follow it with [Member.Close].
func Join(ctx context.Context, site config.Site, version string, reporter *faults.Reporter) (m *Member, err error) {
	m = &Member{
		config: *site.Cluster, faults: reporter, epochFile: filepath.Join(site.DataDir, "epoch"), joined: time.Now(), news: make(chan struct{}, 1),
		status: Status{Node: site.Cluster.Node, Instance: rand.Text(), Role: Standby, GRPC: site.Reachable(site.Listen.GRPC).String(), Version: version},
	}
	// Redis may have lost its count, and an epoch must never come twice.
	if text, err := os.ReadFile(m.epochFile); err == nil {
		m.saved, _ = strconv.ParseUint(string(text), 10, 53) // after a torn write, Redis and the peers still know
		m.status.Epoch = m.saved
	}
	if m.redis, err = openRedis(m.config); err != nil {
		return nil, fmt.Errorf("cluster.redis: %w", err)
	}
	if m.peers, err = listenToPeers(m); err != nil {
		m.redis.Close()
		return nil, fmt.Errorf("cluster.listen: %w", err)
	}
	if err := m.checkName(ctx); err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// checkName keeps a second node of one name out, which would seal the first one's live recordings as lost.
func (m *Member) checkName(ctx context.Context) error {
	for ; ctx.Err() == nil && time.Since(m.joined) < m.config.Lease/2; time.Sleep(5 * time.Millisecond) {
		others := m.Peers()
		if twin := slices.IndexFunc(others, func(p Peer) bool { return p.Node == m.config.Node }); twin >= 0 {
			return fmt.Errorf("%w, at %v", errDuplicate, others[twin].Address)
		} else if !slices.ContainsFunc(others, func(p Peer) bool { return !p.Heard }) {
			break
		}
	}
	return nil
}

// Close stops answering.
func (m *Member) Close() {
	m.peers.close()
	m.redis.Close()
}

// Status returns this node's.
func (m *Member) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := m.status
	status.Redis = time.Since(m.redisSeen) < m.config.Lease
	return status
}

// Address returns where the other nodes reach this one.
func (m *Member) Address() netip.AddrPort { return m.config.Listen }

// Peers returns what is known of each other node.
func (m *Member) Peers() []Peer { return m.peers.all() }

// Fallen returns, once, the name of the last active node if that vanished without stepping down.
func (m *Member) Fallen() string { return m.peers.fallen() }

// SetDatabase says whether this node reaches PostgreSQL, without which it cannot take over.
func (m *Member) SetDatabase(reached bool) { m.update(func(s *Status) { s.Database = reached }) }

// StandBy says that the node has finished leaving.
func (m *Member) StandBy() { m.update(func(s *Status) { s.Role = Standby }) }

func (m *Member) update(change func(*Status)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.status)
}

func (m *Member) learn(epoch uint64) {
	m.update(func(s *Status) {
		if epoch > s.Epoch {
			s.Epoch = epoch
			// It must not go on claiming to be active, under an epoch that is not its own.
			if s.leads() {
				s.Role = Leaving
			}
			select {
			case m.news <- struct{}{}:
			default:
			}
		}
	})
}

// saveEpoch has one caller, which does nothing else that is urgent.
func (m *Member) saveEpoch() {
	if epoch := m.Status().Epoch; epoch > m.saved {
		m.saved = epoch
		if err := os.WriteFile(m.epochFile, strconv.AppendUint(nil, epoch, 10), 0o600); err != nil {
			m.faults.Report(0, "epoch_not_saved", zap.Error(err))
		}
	}
}

// AwaitLease returns once this node has the lease, or the context has ended.
func (m *Member) AwaitLease(ctx context.Context) (*Term, error) {
	for missedRedis := (time.Time{}); ; {
		status, others := m.Status(), m.Peers()
		if !status.Redis {
			missedRedis = time.Now()
		}
		// A node that has just started, thawed or got its network back has not had the time to hear an active one.
		mayTake := status.Database && time.Since(m.joined) > m.config.Lease && time.Since(missedRedis) > m.config.Lease/4
		for _, peer := range others {
			mayTake = mayTake && (!peer.Heard || !peer.leads())
		}
		if epoch := m.acquire(ctx, status, mayTake); epoch != 0 {
			return m.beginTerm(epoch), nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(m.config.Lease / 40):
		}
	}
}
