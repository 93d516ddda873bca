package bench

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	mathrand "math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The bounds of the failover benchmark.
const (
	MaxFailovers     = 100
	MaxFailoverCalls = 120 // each has a tone of its own
)

const (
	killTarget       = Millis(2 * time.Second)
	switchOverTarget = Millis(200 * time.Millisecond)
	takeoverLimit    = 15 * time.Second
)

const clusterKeys = `cluster: {node: %s, listen: "%v", peers: ["%v", "%v"], secret: %s, redis: %q, postgres: %q, archive_dir: %q}
`

// FailoverOptions describes the failover benchmark.
type FailoverOptions struct {
	Failovers int // of each kind
	Calls     int
	Crossline string // the executable
	Progress  io.Writer
}

// FailoverReport is what the failover benchmark found.
type FailoverReport struct {
	Benchmark  string   `json:"benchmark"`
	Machine    Machine  `json:"machine"`
	Calls      int      `json:"calls"`
	Kill       Silences `json:"kill"`
	SwitchOver Silences `json:"switchover"`
	Dropped    int      `json:"dropped"` // calls that ended, or in which the right sound did not come back
	Met        bool     `json:"met"`
}

// Silences are the longest that any party heard in each failover.
type Silences struct {
	Each   []Millis `json:"each_ms"`
	Median Millis   `json:"median_ms"`
	Worst  Millis   `json:"worst_ms"`
}

func (s *Silences) add(silence Millis) {
	s.Each = append(s.Each, silence)
	s.Median, s.Worst = percentile(50, s.Each, func(m Millis) Millis { return m }), slices.Max(s.Each)
}

func (r *FailoverReport) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d recorded duplex calls, with both sides talking\n%v\n\n", r.Calls, r.Machine)
	writeTable(&text, [][]any{
		{"FAILOVER", "TIMES", "MEDIAN SILENCE", "WORST", "TARGET"},
		{"kill -9", len(r.Kill.Each), r.Kill.Median, r.Kill.Worst, killTarget},
		{"switchover", len(r.SwitchOver.Each), r.SwitchOver.Median, r.SwitchOver.Worst, switchOverTarget},
	})
	fmt.Fprintf(&text, "\n%d calls were dropped. No peer is measured. The targets are %s.", r.Dropped, verdict(r.Met))
	return text.String()
}

// Failover kills the active node and switches over by turns, under the same calls throughout.
func Failover(ctx context.Context, o FailoverOptions) (*FailoverReport, error) {
	switch {
	case o.Failovers < 1 || o.Failovers > MaxFailovers:
		return nil, fmt.Errorf("--failovers: %d is outside 1 to %d", o.Failovers, MaxFailovers)
	case o.Calls < 1 || o.Calls > MaxFailoverCalls:
		return nil, fmt.Errorf("--calls: %d is outside 1 to %d", o.Calls, MaxFailoverCalls)
	case runtime.GOOS != "linux":
		return nil, errNeedsLinux
	}
	var dirs [2]string // apart, since PostgreSQL may run as another user
	for i := range dirs {
		var err error
		if dirs[i], err = os.MkdirTemp("", "crossline-bench-"); err != nil {
			return nil, err
		}
		defer os.RemoveAll(dirs[i])
	}
	ports, err := freePorts(2)
	if err != nil {
		return nil, err
	}
	redis, redisURL, err := redisServer(ports[0])
	if err != nil {
		return nil, err
	}
	postgres, postgresURL, err := postgresServer(ports[1], dirs[0])
	if err != nil {
		return nil, err
	}
	talkers, err := newToneCalls(o.Calls)
	if err != nil {
		return nil, err
	}
	defer talkers.close()
	nodes, err := o.nodes(dirs[1], talkers.site(), redisURL, postgresURL)
	if err != nil {
		return nil, err
	}
	r := &FailoverReport{Benchmark: "failover", Machine: thisMachine(), Calls: o.Calls}
	err = redis.run(ctx, func(ctx context.Context, _ int) error {
		return postgres.run(ctx, func(ctx context.Context, _ int) error { return o.measure(ctx, nodes, talkers, r) })
	})
	r.Met = r.Dropped == 0 && r.Kill.Worst <= killTarget && r.SwitchOver.Worst <= switchOverTarget
	return r, err
}

func (o FailoverOptions) nodes(dir, lines, redis, postgres string) (nodes [2]crossline, err error) {
	password, secret := rand.Text(), rand.Text()+rand.Text()
	peers := [2]netip.AddrPort{netip.AddrPortFrom(privateLoopback(), 7402), netip.AddrPortFrom(privateLoopback(), 7402)}
	for i, name := range []string{"a", "b"} {
		keys := fmt.Sprintf(clusterKeys, name, peers[i], peers[0], peers[1], secret, redis, postgres, filepath.Join(dir, "archive"))
		if nodes[i], err = newCrossline(o.Crossline, filepath.Join(dir, name), password, keys+lines); err != nil {
			return nodes, err
		}
		nodes[i].ready = func(ctx context.Context) bool { return accepts(ctx, nodes[i].web) }
	}
	return nodes, os.Mkdir(filepath.Join(dir, "archive"), 0o700)
}

func (o FailoverOptions) measure(ctx context.Context, nodes [2]crossline, talkers *toneCalls, r *FailoverReport) (err error) {
	var running [2]*spawned
	for i := range nodes {
		if running[i], err = nodes[i].spawn(ctx); err != nil {
			return err
		}
		defer func() { running[i].stop() }()
	}
	if err := await(ctx, "a node is active", func() bool { return isReady(ctx, nodes[0].web) || isReady(ctx, nodes[1].web) }); err != nil {
		return err
	}
	api, err := client.Dial(ctx, client.Options{Server: fmt.Sprint(nodes[0].api, ",", nodes[1].api), User: accounts.Admin, Password: nodes[0].password})
	if err != nil {
		return err
	}
	defer api.Conn.Close()
	defer talkers.close() // while a node can take the BYEs
	if err := talkers.start(ctx, []netip.AddrPort{nodes[0].lis, nodes[1].lis}, []netip.AddrPort{nodes[0].sip, nodes[1].sip}); err != nil {
		return err
	}
	for turn := range 2 * o.Failovers {
		active, err := awaitStandby(ctx, api)
		if err != nil {
			return err
		}
		// So that a kill falls anywhere between two renewals of the lease.
		sleep(ctx, time.Second/2+mathrand.N(time.Second/2))
		talkers.forgetSilences()
		kind, silences := "kill -9", &r.Kill
		if turn%2 == 0 {
			killGroup(running[active].pid)
			running[active].stop()
		} else if _, err := api.SwitchOver(ctx, &pb.SwitchOverRequest{}); err != nil {
			return err
		} else {
			kind, silences = "switchover", &r.SwitchOver
		}
		if err := await(ctx, "the standby takes over", func() bool { return isReady(ctx, nodes[1-active].web) }); err != nil {
			return err
		}
		if turn%2 == 0 {
			talkers.awaitTones(ctx)
			restarted, err := nodes[active].spawn(ctx)
			if err != nil {
				return err
			}
			running[active] = restarted
		}
		// Only once the old node has stopped relaying is it sure that the speech has moved.
		if _, err := awaitStandby(ctx, api); err != nil {
			return err
		}
		r.Dropped = talkers.awaitTones(ctx)
		silences.add(talkers.longestSilence())
		fmt.Fprintf(o.Progress, "%s: %v\n", kind, silences.Each[len(silences.Each)-1])
		if r.Dropped > 0 {
			break
		}
	}
	return nil
}

// awaitStandby returns the place of the active node, once the other could take over.
func awaitStandby(ctx context.Context, api *client.Client) (active int, err error) {
	err = await(ctx, "a standby is ready", func() bool {
		limited, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		list, _ := api.ListNodes(limited, &pb.ListNodesRequest{})
		nodes := list.GetNodes()
		if len(nodes) != 2 || nodes[1].GetRole() != "standby" || !nodes[1].GetReachesRedis() || !nodes[1].GetReachesDatabase() {
			return false
		}
		active = strings.Index("ab", nodes[0].GetName())
		return true
	})
	return active, err
}

func await(ctx context.Context, what string, holds func() bool) error {
	for deadline := time.Now().Add(takeoverLimit); !holds(); {
		if !sleep(ctx, probePeriod) || time.Now().After(deadline) {
			return fmt.Errorf("gave up waiting until %s", what)
		}
	}
	return nil
}
