package netwatch

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func (r *rig) awaitAlarms(want ...string) {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprint("the alarms are ", want), func() bool { return slices.Equal(r.standing(), want) })
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func TestAProbeFollowsNoRedirectAndWaitsForNoOther(t *testing.T) {
	t.Parallel()
	var status atomic.Int32
	status.Store(http.StatusFound)
	device := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/hangs":
			<-r.Context().Done()
		case "/elsewhere":
			t.Error("a redirect was followed")
		default:
			http.Redirect(w, r, "/elsewhere", int(status.Load()))
		}
	}))
	t.Cleanup(device.Close)
	r := startRig(t, func(*Options) {})
	for _, id := range []string{"hangs", "web"} {
		r.ok(r.Create(t.Context(), &pb.Element{Id: id, Probe: &pb.Probe{
			Kind: pb.ProbeKind_PROBE_KIND_HTTP, Target: device.URL + "/" + id, Interval: durationpb.New(100 * time.Millisecond), Timeout: durationpb.New(30 * time.Second),
		}}))
	}
	testenv.Eventually(t, "it is up", func() bool { return r.Elements()[3].GetDetail() == "HTTP status 302" })
	status.Store(http.StatusServiceUnavailable)
	r.awaitAlarms("major element_down:web")
	if e := r.Elements()[3]; e.GetDetail() != "HTTP status 503" || e.GetAlarmSeverity() != pb.Severity_SEVERITY_MAJOR {
		t.Errorf("it is %v", e)
	}
	r.ok(r.Delete(t.Context(), "web"))
	r.awaitAlarms()
}

func TestABadEditChangesNothing(t *testing.T) {
	t.Parallel()
	r, ctx := startRig(t, func(*Options) {}), t.Context()
	r.ok(r.Create(ctx, &pb.Element{Id: "机房", Placement: &pb.Placement{ParentId: "line-1"}}))
	r.ok(r.Create(ctx, &pb.Element{Id: "rack", Placement: &pb.Placement{ParentId: "机房"}}))
	before := r.Elements()
	probed := func(p *pb.Probe) error { return r.Create(ctx, &pb.Element{Id: "new", Probe: p}) }
	for want, err := range map[string]error{
		"already an element":     r.Create(ctx, &pb.Element{Id: "rack"}),
		"needs 1 to 64":          r.Create(ctx, &pb.Element{Id: "a:b"}),
		"id of a built-in":       r.Create(ctx, &pb.Element{Id: "line-7"}),
		"no line 257":            r.Create(ctx, &pb.Element{Id: "new", Line: 257}),
		`no element "gone"`:      r.Update(ctx, &pb.Element{Id: "gone"}),
		"is built in":            r.Delete(ctx, "server"),
		"a loop":                 r.Arrange(ctx, map[string]*pb.Placement{"server": {X: 5}, "line-1": {ParentId: "rack"}}),
		"needs a level":          r.Arrange(ctx, map[string]*pb.Placement{"rack": {Level: 16}}),
		"needs a kind":           probed(&pb.Probe{}),
		"not an IP address":      probed(&pb.Probe{Kind: pb.ProbeKind_PROBE_KIND_TCP, Target: "127.0.0.1"}),
		"URL with an IP address": probed(&pb.Probe{Kind: pb.ProbeKind_PROBE_KIND_HTTP, Target: "no URL"}),
		"not an OID":             probed(&pb.Probe{Kind: pb.ProbeKind_PROBE_KIND_SNMP, Oid: "sysName"}),
		"the interval is 0s":     probed(&pb.Probe{Kind: pb.ProbeKind_PROBE_KIND_TCP, Interval: durationpb.New(0)}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if after := r.Elements(); !slices.EqualFunc(before, after, func(a, b *pb.Element) bool { return proto.Equal(a, b) }) {
		t.Errorf("the elements became %v", after)
	}
	r.ok(r.Delete(ctx, "机房"))
	if parent := r.Elements()[2].GetPlacement().GetParentId(); parent != "line-1" {
		t.Errorf("the rack hangs from %q", parent)
	}
}

// serveTime is an NTP server whose clock is some seconds ahead of ours.
func serveTime(t *testing.T, ahead *atomic.Int64) *net.UDPConn {
	conn := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0"))))
	t.Cleanup(func() { conn.Close() })
	go func() {
		for query := make([]byte, 48); ; {
			_, from, err := conn.ReadFromUDPAddrPort(query)
			if err != nil {
				return
			}
			const secondsFrom1900To1970 = 2208988800
			now := binary.BigEndian.AppendUint64(nil, uint64(time.Now().Unix()+ahead.Load()+secondsFrom1900To1970)<<32)
			header := append([]byte{4<<3 | 4, 1}, make([]byte, 14)...)
			_, _ = conn.WriteToUDPAddrPort(slices.Concat(header, now, query[40:], now, now), from)
		}
	}()
	return conn
}

func TestAnOffsetFromTheClockSystemIsAnAlarm(t *testing.T) {
	t.Parallel()
	var ahead atomic.Int64
	ahead.Store(3630)
	server := serveTime(t, &ahead)
	r := startRig(t, func(o *Options) {
		o.Alarms.RaiseAfter, o.Alarms.ClearAfter = 0, 0
		o.Clock = config.Clock{NTPServers: []netip.AddrPort{server.LocalAddr().(*net.UDPAddr).AddrPort()}, Poll: 50 * time.Millisecond, MaxOffset: time.Minute}
	})
	r.awaitAlarms("major clock_offset")
	if text := r.core.Snapshot(switching.AlarmTopic).Alarms[0].Text; !strings.Contains(text, "is 1h0m") || !strings.Contains(text, "behind the clock system") {
		t.Errorf("it says %q", text)
	}
	ahead.Store(0)
	r.awaitAlarms()
}

func TestElementsAreKept(t *testing.T) {
	t.Parallel()
	dbtest.OnBoth(t, func(t *testing.T, open dbtest.Opener) {
		start := func() *rig {
			return startRig(t, func(options *Options) {
				options.DB.Close()
				options.DB = open(t)
			})
		}
		r := start()
		for _, id := range []string{"kept", "gone"} {
			r.ok(r.Create(t.Context(), &pb.Element{Id: id}))
		}
		r.ok(r.Update(t.Context(), &pb.Element{Id: "kept", Name: "基站\x00"}))
		r.ok(r.Delete(t.Context(), "gone"))
		if all := start().Elements(); len(all) != 3 || all[2].GetName() != "基站\x00" {
			t.Errorf("after a restart there are %v", all)
		}
	})
}
