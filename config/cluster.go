package config

import (
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"time"
)

const (
	maxPeers       = 7
	shortestSecret = 32
)

// Cluster makes the server one node of several, of which one is active.
type Cluster struct {
	Node   string           `mapstructure:"node"`
	Listen netip.AddrPort   `mapstructure:"listen"`
	Peers  []netip.AddrPort `mapstructure:"peers"`
	Secret Password         `mapstructure:"secret"`
	// Redis and Postgres are URLs, which may hold passwords.
	Redis      Password      `mapstructure:"redis"`
	Postgres   Password      `mapstructure:"postgres"`
	ArchiveDir string        `mapstructure:"archive_dir"`
	Lease      time.Duration `mapstructure:"lease"`
	// Consoles are the origins at which browsers reach the nodes.
	Consoles []string `mapstructure:"consoles"`
}

// DefaultCluster returns a cluster whose other keys are yet to be filled in.
func DefaultCluster() *Cluster { return &Cluster{Lease: time.Second} }

var (
	nodeName   = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,31}$`)
	strayAt    = regexp.MustCompile(`://.*[/?#].*@`)
	originForm = regexp.MustCompile(`^https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d{1,5})?$`)
)

// Reachable gives a listener that is on every address the one at which other nodes know this one.
func (s Site) Reachable(listener netip.AddrPort) netip.AddrPort {
	if s.Cluster != nil && listener.Addr().IsUnspecified() {
		return netip.AddrPortFrom(s.Cluster.Listen.Addr(), listener.Port())
	}
	return listener
}

// ConsoleOrigins returns where a browser may find the active node, and nil on a single machine.
func (s Site) ConsoleOrigins() (origins []string) {
	switch {
	case s.Cluster == nil:
		return nil
	case len(s.Cluster.Consoles) > 0:
		return s.Cluster.Consoles
	}
	scheme, hosts := "https://", []netip.AddrPort{s.Reachable(s.Listen.HTTP)}
	if s.Listen.HTTP.Addr().IsLoopback() {
		scheme = "http://"
	}
	for _, host := range append(hosts, s.Cluster.Peers...) {
		if origin := scheme + netip.AddrPortFrom(host.Addr(), s.Listen.HTTP.Port()).String(); !slices.Contains(origins, origin) {
			origins = append(origins, origin)
		}
	}
	return origins
}

func (c Cluster) validate(p *problems) {
	if !nodeName.MatchString(c.Node) {
		p.add("cluster.node", "needs a name of up to 32 small letters, digits, - and _")
	}
	if c.Listen.Port() == 0 || c.Listen.Addr().IsUnspecified() {
		p.add("cluster.listen", "needs the IP address and port at which the other nodes reach this one")
	}
	others := slices.DeleteFunc(slices.Clone(c.Peers), func(peer netip.AddrPort) bool { return peer == c.Listen })
	if len(others) == 0 || len(others) > maxPeers {
		p.add("cluster.peers", "needs the cluster.listen of 1 to %d other nodes", maxPeers)
	}
	for i, peer := range c.Peers {
		if peer.Port() == 0 || peer.Addr().IsUnspecified() || slices.Index(c.Peers, peer) < i {
			p.add("cluster.peers", "%v is not one node's address and port, or is there twice", peer)
		}
	}
	if len(c.Secret) < shortestSecret {
		p.add("cluster.secret", "needs at least %d characters", shortestSecret)
	}
	checkURL(p, "cluster.redis", c.Redis, "redis://192.0.2.5:6379", "redis", "rediss")
	checkURL(p, "cluster.postgres", c.Postgres, "postgres://crossline@192.0.2.5/crossline", "postgres", "postgresql")
	if c.ArchiveDir == "" {
		p.add("cluster.archive_dir", "needs a folder that every node sees")
	}
	for _, origin := range c.Consoles {
		if !originForm.MatchString(origin) || len(c.Consoles) > maxPeers+2 {
			p.add("cluster.consoles", "%.80q is not a scheme, a host and a port, such as https://noc-a.example:7480, or there are too many", origin)
		}
	}
	within(p, "cluster.lease", c.Lease, 200*time.Millisecond, time.Minute)
}

// checkURL quotes nothing, since the URL may hold a password.
func checkURL(p *problems, key string, text Password, example string, schemes ...string) {
	u, err := url.Parse(string(text))
	// A password with a bare / ? or # ends the host early, and its rest would be quoted in the client's errors.
	if err != nil || !slices.Contains(schemes, u.Scheme) || u.Opaque != "" || strayAt.MatchString(string(text)) {
		p.add(key, "needs a URL such as %s, with any / ? # %% or @ in a password percent-encoded", example)
	}
}
