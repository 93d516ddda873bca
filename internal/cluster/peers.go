package cluster

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	pingsInLease = 10
	maxDatagram  = 1024
)

// Peer is another node, as it last answered.
type Peer struct {
	Status
	Address  netip.AddrPort
	Heard    bool // within the lease time
	LastSeen time.Time
}

// A datagram is this as JSON, and its HMAC-SHA256 under the cluster's secret. Only an answer to a recent
// question counts, so a recording of old ones cannot make a dead node seem alive.
type datagram struct {
	Question string
	Answer   *Status `json:",omitempty"`
}

type question struct {
	peer  int
	asked time.Time
}

// peers asks each other node for its status, over UDP.
type peers struct {
	member  *Member
	socket  *net.UDPConn
	stop    chan struct{}
	running sync.WaitGroup

	mu    sync.Mutex
	known []Peer
	open  map[string]question
	// lastActive is the last peer that was heard as active, until it is heard as anything else.
	lastActive Peer
}

func listenToPeers(m *Member) (*peers, error) {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(m.config.Listen))
	if err != nil {
		return nil, err
	}
	p := &peers{member: m, socket: socket, stop: make(chan struct{}), open: map[string]question{}}
	for _, address := range m.config.Peers {
		if address != m.config.Listen { // so that every node can have the same list
			p.known = append(p.known, Peer{Address: address})
		}
	}
	p.running.Go(p.read)
	p.running.Go(func() { p.every(m.config.Lease/pingsInLease, p.ask) })
	p.running.Go(func() { p.every(m.config.Lease/pingsInLease, m.saveEpoch) })
	return p, nil
}

func (p *peers) close() {
	close(p.stop)
	p.socket.Close()
	p.running.Wait()
}

func (p *peers) every(pause time.Duration, work func()) {
	for {
		work()
		select {
		case <-p.stop:
			return
		case <-time.After(pause):
		}
	}
}

func (p *peers) all() []Peer {
	p.mu.Lock()
	defer p.mu.Unlock()
	all := slices.Clone(p.known)
	for i := range all {
		all[i].Heard = time.Since(all[i].LastSeen) < p.member.config.Lease
	}
	return all
}

func (p *peers) fallen() string {
	p.mu.Lock()
	last := p.lastActive
	p.lastActive = Peer{}
	p.mu.Unlock()
	// One that has started again is heard, but as another instance.
	if slices.ContainsFunc(p.all(), func(peer Peer) bool { return peer.Heard && peer.Instance == last.Instance }) {
		return ""
	}
	return last.Node
}

func (p *peers) ask() {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.open, func(_ string, q question) bool { return time.Since(q.asked) > p.member.config.Lease })
	for i, peer := range p.known {
		nonce := rand.Text()
		p.open[nonce] = question{i, time.Now()}
		p.send(datagram{Question: nonce}, peer.Address)
	}
}

func (p *peers) seal(body []byte) []byte {
	mac := hmac.New(sha256.New, []byte(p.member.config.Secret))
	mac.Write(body)
	return mac.Sum(nil)
}

func (p *peers) send(d datagram, to netip.AddrPort) {
	body, _ := json.Marshal(d)                                            // plain data
	_, _ = p.socket.WriteToUDPAddrPort(append(body, p.seal(body)...), to) // a peer that cannot be reached is not heard
}

func (p *peers) read() {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := p.socket.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			continue
		}
		var d datagram
		body := buffer[:max(0, n-sha256.Size)]
		switch {
		case !hmac.Equal(buffer[len(body):n], p.seal(body)) || json.Unmarshal(body, &d) != nil:
			p.member.faults.Report(0, "wrong_cluster_secret", zap.Stringer("peer", from))
		case d.Answer == nil:
			p.send(datagram{d.Question, new(p.member.Status())}, from)
		default:
			p.take(d)
		}
	}
}

func (p *peers) take(d datagram) {
	own := p.member.Status()
	p.mu.Lock()
	defer p.mu.Unlock()
	q, asked := p.open[d.Question]
	delete(p.open, d.Question)
	if !asked || d.Answer.Instance == own.Instance || q.asked.Before(p.known[q.peer].LastSeen) {
		return
	}
	p.known[q.peer].Status, p.known[q.peer].LastSeen = *d.Answer, q.asked
	if d.Answer.Role == Active {
		p.lastActive = p.known[q.peer]
	} else if d.Answer.Instance == p.lastActive.Instance {
		p.lastActive = Peer{}
	}
	if d.Answer.Node == own.Node {
		p.member.faults.Report(0, "duplicate_node", zap.Error(errDuplicate), zap.Stringer("peer", p.known[q.peer].Address))
	}
	// Two can have one epoch only if Redis lost its count while they could not hear each other.
	if own.leads() && d.Answer.leads() && own.Epoch == d.Answer.Epoch && d.Answer.Instance < own.Instance {
		p.member.update(func(s *Status) { s.Role = Leaving })
	}
	p.member.learn(d.Answer.Epoch)
}
