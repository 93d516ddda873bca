package tests

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// flood is traffic at a site from an address that it does not list. It stops by itself.
type flood struct {
	from    netip.Addr
	ctx     context.Context
	running sync.WaitGroup
}

func (f *flood) repeat(pause time.Duration, send func(n int)) {
	f.running.Go(func() {
		for n := 0; f.ctx.Err() == nil; n++ {
			send(n)
			time.Sleep(pause)
		}
	})
}

func (f *flood) dial(ctx context.Context, to string) (net.Conn, error) {
	return (&net.Dialer{LocalAddr: &net.TCPAddr{IP: f.from.AsSlice()}}).DialContext(ctx, "tcp", to)
}

// connections keeps its last 600 open, and says nothing on them.
func (f *flood) connections(to netip.AddrPort) {
	hangUp := make([]func(), 600)
	f.repeat(2*time.Millisecond, func(n int) {
		if old := hangUp[n%len(hangUp)]; old != nil {
			old()
		}
		if conn, err := f.dial(f.ctx, to.String()); err == nil {
			forget := context.AfterFunc(f.ctx, func() { conn.Close() })
			hangUp[n%len(hangUp)] = func() { forget(); conn.Close() }
		}
	})
}

func (f *flood) invites(t *testing.T, to netip.AddrPort) {
	conn := must(net.DialUDP("udp", &net.UDPAddr{IP: f.from.AsSlice()}, net.UDPAddrFromAddrPort(to)))(t)
	t.Cleanup(func() { conn.Close() })
	f.repeat(time.Millisecond, func(n int) {
		fmt.Fprintf(conn, "INVITE sip:1000001@%[1]s SIP/2.0\r\nVia: SIP/2.0/UDP %[2]s;branch=z9hG4bK%[3]d\r\nFrom: <sip:1@%[2]s>;tag=%[3]d\r\n"+
			"To: <sip:1000001@%[1]s>\r\nCall-ID: %[3]d\r\nCSeq: 1 INVITE\r\nContact: <sip:1@%[2]s>\r\nContent-Length: 0\r\n\r\n", to, conn.LocalAddr(), n)
	})
}

func (f *flood) logins(t *testing.T, to netip.AddrPort) {
	conn := must(grpc.NewClient("passthrough:///"+to.String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithContextDialer(f.dial)))(t)
	t.Cleanup(func() { conn.Close() })
	guess := func(int) {
		_, _ = pb.NewAuthServiceClient(conn).Login(f.ctx, &pb.LoginRequest{User: "admin", Password: "a guess"})
	}
	guess(0) // before the flood of connections leaves no room for this one
	for range 8 {
		f.repeat(20*time.Millisecond, guess)
	}
}

func liveMemory() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc + stats.StackInuse)
}

// Not parallel, since it weighs the whole process.
func TestFloodsFromAStrangerLeaveCallsCleanAndMemoryBounded(t *testing.T) {
	s := startSite(t)
	s.load(directory.Groups, "number,lines,ready\n8000001,1 2,yes\n8000002,1 2,no\n")
	s.awaitLegs(8000001, 1, 2)
	before := liveMemory()

	ctx, stop := context.WithTimeout(t.Context(), 2*testenv.Patience)
	f := &flood{from: testenv.Loopback(t), ctx: ctx}
	defer f.running.Wait()
	defer stop()
	f.logins(t, s.Listen.GRPC)
	f.invites(t, s.Listen.SIP)
	for _, to := range []netip.AddrPort{s.Listen.GRPC, s.Listen.HTTP, s.Listen.LIS, s.Listen.SIP} {
		f.connections(to)
	}
	for reason, count := range map[string]int{"too_many_connections": 200, "locked_out": 200, "unknown_address": 1000, "unlisted_address": 600} {
		testenv.Eventually(t, "the flood is refused as "+reason, func() bool { return testenv.Faults(t, s.Metrics, reason) >= count })
	}

	s.talk(1, 8000001, 440, 700, 1000, 1300)
	s.hears(2, 8000001, 440, 700, 1000, 1300)
	must(s.sit(9000001).PlaceCall(ctx, &pb.PlaceCallRequest{Targets: client.Numbers(8000002)}))(t)
	s.awaitLegs(8000002, 1, 2)
	contains(t, get(t, "http://"+s.Listen.HTTP.String()+"/healthz"), "ok")
	if got := testenv.Faults(t, s.Metrics, "wrong_password"); got > 7 {
		t.Errorf("%d of the guesses were checked", got)
	}
	grown := (liveMemory() - before) >> 20
	t.Logf("memory grew by %d MiB, with the flood's own", grown)
	if grown > 128 || ctx.Err() != nil {
		t.Errorf("memory grew by %d MiB; the flood ended early: %v", grown, ctx.Err())
	}
}

func TestALargeRequestNeedsALogin(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	stranger := must(grpc.NewClient(s.Listen.GRPC.String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()))(t)
	defer stranger.Close()
	large := &pb.LoginRequest{User: "admin", Password: strings.Repeat("x", 8<<20)}
	if _, err := pb.NewAuthServiceClient(stranger).Login(t.Context(), large); status.Code(err) != codes.Unavailable || testenv.Faults(t, s.Metrics, "too_large") != 1 {
		t.Errorf("a stranger's 8 MiB get %v", err)
	}
	admin := s.login(0)
	must(admin.GetCurrentUser(t.Context(), &pb.GetCurrentUserRequest{}))(t)
	_, err := admin.Login(t.Context(), large)
	refused(t, err, "wrong_password")
}

func TestAConnectionPastTheQuotaIsToldWhy(t *testing.T) {
	t.Parallel()
	s, f := startSite(t), &flood{from: testenv.Loopback(t)}
	for range 512 {
		dialFrom(t, f.from, s.Listen.HTTP)
		dialFrom(t, f.from, s.Listen.GRPC)
	}
	// An idle connection is dropped after a while, which frees its place.
	testenv.Eventually(t, "HTTP says why", func() bool {
		conn := dialFrom(t, f.from, s.Listen.HTTP)
		check(t, conn.SetReadDeadline(time.Now().Add(time.Second)))
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		return response.StatusCode == http.StatusServiceUnavailable && string(must(io.ReadAll(response.Body))(t)) == "too_many_connections"
	})
	testenv.Eventually(t, "gRPC says why", func() bool {
		frames := http2.NewFramer(nil, dialFrom(t, f.from, s.Listen.GRPC))
		if settings := must(frames.ReadFrame())(t); settings.Header().Length > 0 {
			return false
		}
		away, ok := must(frames.ReadFrame())(t).(*http2.GoAwayFrame)
		return ok && away.ErrCode == http2.ErrCodeEnhanceYourCalm && string(away.DebugData()) == "too_many_connections"
	})
}
