// Package media moves audio between the legs of calls, by the paths that the core publishes.
//
// An adapter opens an endpoint for each of its legs before the core names that leg in a path: a
// [Stream] for an RTP peer, or a [Local] for audio inside this process. Nothing here calls the core
// except the callbacks of [VOX], and unless a method says that it waits or does I/O it may be called
// under the core's lock. All methods are safe for concurrent use.
package media

import (
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/switching"
)

// Options configures a [Relay].
type Options struct {
	// Address is where streams bind. The zero value means every address.
	Address netip.Addr
	// FirstPort and LastPort bound the UDP ports, both included. If both are 0 the system picks.
	FirstPort, LastPort uint16
	// Recorder, if set, gets the audio of each path that is to be recorded, and what VOX losers say.
	Recorder *Queue

	Log     *zap.Logger           // optional
	Metrics prometheus.Registerer // optional
}

// Relay is the [switching.Router] of a server.
type Relay struct {
	faults   *faults.Reporter
	packets  *prometheus.CounterVec
	ports    *ports
	readers  readers
	recorder *Queue // optional

	// Locks nest in this order: Relay, one source, one listener. Packets never take the first.
	mu        sync.Mutex
	endpoints map[switching.LegID]*endpoint
}

var _ switching.Router = (*Relay)(nil)

// endpoint is the two directions of one leg.
type endpoint struct {
	leg   switching.LegID
	in    source
	out   listener
	close func()
}

// listener takes what a leg is to hear. It keeps no slice that it is given.
type listener interface {
	// write adds audio to the current burst, or starts one. It may send at once only if inline is set.
	write(path *switching.Path, pcm []int16, now time.Time, inline bool)
	endBurst(now time.Time)
	// interrupt drops what is queued, to make way for a new talker.
	interrupt(now time.Time)
}

// New returns a relay. It binds nothing yet.
func New(options Options) *Relay {
	r := &Relay{
		faults:    faults.New("media", options.Log, options.Metrics),
		ports:     newPorts(options.Address, options.FirstPort, options.LastPort),
		recorder:  options.Recorder,
		endpoints: map[switching.LegID]*endpoint{},
		packets: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "crossline_media_packets_total",
			Help: "Audio packets received, sent, lost, and received while their leg had no path (unrouted).",
		}, []string{"line", "kind"}),
	}
	if options.Metrics != nil {
		options.Metrics.MustRegister(r.packets, r.ports.inUse)
	}
	return r
}

// Connect sets or replaces the path of a leg. Listeners that stay notice nothing.
func (r *Relay) Connect(path switching.Path) {
	r.mu.Lock()
	defer r.mu.Unlock()
	from := r.endpoints[path.From]
	if from == nil {
		return
	}
	to := make([]*endpoint, 0, len(path.To))
	for _, leg := range path.To {
		if e := r.endpoints[leg]; e != nil && !slices.Contains(to, e) {
			to = append(to, e)
		}
	}
	from.reroute(&path, to)
}

// Disconnect ends the path of a leg. What was already taken from it still reaches its listeners.
func (r *Relay) Disconnect(from switching.LegID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e := r.endpoints[from]; e != nil {
		e.reroute(nil, nil)
	}
}

// LastHeard returns when audio last came from a leg, or the zero time. With VOX only speech counts.
func (r *Relay) LastHeard(leg switching.LegID) time.Time {
	r.mu.Lock()
	e := r.endpoints[leg]
	r.mu.Unlock()
	if e == nil {
		return time.Time{}
	}
	return e.in.lastHeard()
}

// Close closes every endpoint that is still open, and ends the relay's goroutines. It does I/O.
func (r *Relay) Close() {
	r.mu.Lock()
	open := slices.Collect(maps.Values(r.endpoints))
	r.mu.Unlock()
	for _, e := range open {
		e.close()
	}
	r.readers.stop()
}

func (r *Relay) add(e *endpoint) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if old := r.endpoints[e.leg]; old != nil {
		old.reroute(nil, nil)
	}
	r.endpoints[e.leg] = e
}

func (r *Relay) remove(e *endpoint) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e.reroute(nil, nil)
	e.in.close()
	if r.endpoints[e.leg] == e {
		delete(r.endpoints, e.leg)
	}
}

func (e *endpoint) reroute(path *switching.Path, to []*endpoint) {
	before := e.in.setPath(path, to)
	// Counting up first keeps a listener that stays from seeing the floor free.
	for _, l := range to {
		l.in.countTalkers(+1)
	}
	for _, l := range before {
		l.in.countTalkers(-1)
	}
}

// tally is where one leg's packets and faults are counted.
type tally struct {
	received, sent, unrouted, lost prometheus.Counter

	faults *faults.Reporter
	line   switching.LineID
	leg    switching.LegID
}

func (r *Relay) newTally(line switching.LineID, leg switching.LegID) tally {
	label := strconv.Itoa(int(line))
	return tally{
		received: r.packets.WithLabelValues(label, "received"),
		sent:     r.packets.WithLabelValues(label, "sent"),
		unrouted: r.packets.WithLabelValues(label, "unrouted"),
		lost:     r.packets.WithLabelValues(label, "lost"),
		faults:   r.faults, line: line, leg: leg,
	}
}

func (t *tally) fault(reason string, fields ...zap.Field) {
	t.faults.Report(uint8(t.line), reason, append(fields, zap.Uint64("leg", uint64(t.leg)))...)
}
