package lis

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/lsss"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	never  = time.Hour // a period that no test outlasts
	desk   = 9000001
	radio1 = 1000001
	radio2 = 2000001
	radio3 = 3000001 // line 3 knows it as 1
	group  = 3000500 // and this as 500
	// Line 3 has no number for this desk or for radios from here on, and the network none for its 999999.
	strangeDesk  = 9000002
	strangeRadio = 3999999
	strangeLocal = 999999
)

type numbering struct{}

func (numbering) ToNetwork(line switching.LineID, n switching.Number) (switching.Number, bool) {
	if line == 3 && n <= strangeLocal {
		return n + 3000000, n != strangeLocal
	}
	return n, true
}

func (numbering) ToLocal(line switching.LineID, n switching.Number) (switching.Number, bool) {
	if line == 3 && n/1000000 == 3 {
		return n - 3000000, n != strangeRadio
	}
	return n, line != 3 || n != strangeDesk
}

// site is a server with the real core and three lines.
type site struct {
	muted     func() bool
	t         *testing.T
	lines     map[uint8]*config.LSSS
	maxPause  time.Duration
	frameRate int
	core      *switching.Switch
	metrics   *prometheus.Registry
	address   string
	stop      func()

	mu       sync.Mutex
	messages map[switching.ID]switching.Message
}

func startSite(t *testing.T, changes ...func(*site)) *site {
	t.Parallel()
	s := &site{t: t, lines: map[uint8]*config.LSSS{}, maxPause: never, metrics: prometheus.NewRegistry(), messages: map[switching.ID]switching.Message{}}
	file, address := config.Default(), testenv.Loopback(t)
	for id := uint8(1); id <= 3; id++ {
		address = address.Next()
		l, first := config.DefaultLine(), switching.Number(id)*1000000
		l.ID, l.Numbers, l.LSSS = switching.LineID(id), []switching.Range{{First: first, Last: first + 999999}}, config.DefaultLSSS(address)
		l.LSSS.Handshake = never
		file.Lines, s.lines[id] = append(file.Lines, l), l.LSSS
	}
	for _, change := range changes {
		change(s)
	}
	core := file.Core()
	core.Keeper, core.MonitorOnly, core.DynamicNumbers = s, false, switching.Range{First: dynamicGroup, Last: dynamicGroup}
	s.core = switching.New(core)
	s.core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{group: {Lines: []switching.LineID{1, 3}}}})
	server, err := New(Config{Lines: file.Lines, Core: s.core, Numbering: numbering{}, Zone: file.TimeZone, Muted: s.muted, Metrics: s.metrics})
	must(t, err)
	server.maxPause, server.frameRate = s.maxPause, cmp.Or(s.frameRate, framesPerSecond)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	s.address = listener.Addr().String()
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- server.Serve(ctx, listener) }()
	s.stop = sync.OnceFunc(func() { cancel(); must(t, <-done); s.core.Close() })
	t.Cleanup(s.stop)
	return s
}

// Line 3 knows it as 600.
const dynamicGroup = 3000600

var operator = switching.Operator{Desk: desk}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %T %+v\nwant %T %+v", got, got, want, want)
	}
}

// becomes waits for a value, and shows the last one if it never comes.
func becomes[T any](t *testing.T, get func() T, want T) {
	t.Helper()
	for deadline := time.Now().Add(testenv.Patience); !reflect.DeepEqual(get(), want) && time.Now().Before(deadline); {
		time.Sleep(2 * time.Millisecond)
	}
	equal(t, get(), want)
}

func (s *site) Keep(change switching.Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if m, ok := change.(switching.Message); ok {
		s.messages[m.ID] = m
	}
}

func (s *site) awaitDelivery(id switching.ID, state switching.DeliveryState, detail string) {
	s.t.Helper()
	becomes(s.t, func() switching.Delivery {
		s.mu.Lock()
		defer s.mu.Unlock()
		d := s.messages[id].Deliveries[0]
		return switching.Delivery{State: d.State, Detail: d.Detail}
	}, switching.Delivery{State: state, Detail: detail})
}

func (s *site) awaitFaults(reason string, count int) {
	s.t.Helper()
	becomes(s.t, func() map[string]int { return map[string]int{reason: testenv.Faults(s.t, s.metrics, reason)} }, map[string]int{reason: count})
}

func (s *site) link(line uint8) switching.LinkStatus {
	return s.core.Snapshot(switching.LineTopic).Lines[line-1].Links[0]
}

func (s *site) awaitDown(line uint8, detail string) {
	s.t.Helper()
	becomes(s.t, func() string { return s.link(line).Detail }, detail)
}

func (s *site) sendFromDesk(to switching.Number, text string) switching.ID {
	s.t.Helper()
	sent, _, err := s.core.DispatchMessage(operator, []switching.Target{{Number: to}}, switching.Submission{Text: text})
	must(s.t, err)
	return sent[0].ID
}

func sds(t *testing.T, source, destination uint32, text string) wire.SDS {
	encoded, err := wire.NewText(text)
	must(t, err)
	return wire.SDS{Source: source, Destination: destination, Text: encoded}
}

// socket is a line that writes its own bytes.
type socket struct {
	*net.TCPConn
	t      *testing.T
	line   uint8
	reader *wire.Reader
}

func (s *site) dialFrom(address netip.Addr, line uint8) socket {
	s.t.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: address.AsSlice()}}).Dial("tcp", s.address)
	must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	must(s.t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	return socket{conn.(*net.TCPConn), s.t, line, wire.NewReader(conn)}
}

func (s *site) dial(line uint8) socket { return s.dialFrom(s.lines[line].Addresses[0], line) }

func (s *site) open(line uint8) socket {
	s.t.Helper()
	c := s.dial(line)
	c.send(wire.InitRequest{})
	c.expect(wire.InitResponse{Services: wire.AllServices})
	testenv.Eventually(s.t, "the link is up", func() bool { return s.link(line).Up })
	return c
}

func (c socket) encode(messages ...wire.Message) []byte {
	var frames []byte
	for _, m := range messages {
		frame, err := wire.Encode(wire.Frame{Line: c.line, Message: m})
		must(c.t, err)
		frames = append(frames, frame...)
	}
	return frames
}

func (c socket) write(bytes ...byte) {
	c.t.Helper()
	_, err := c.Write(bytes)
	must(c.t, err)
}

func (c socket) send(messages ...wire.Message) { c.t.Helper(); c.write(c.encode(messages...)...) }

func (c socket) expect(messages ...wire.Message) {
	c.t.Helper()
	for _, want := range messages {
		got, err := c.reader.Read()
		must(c.t, err)
		equal(c.t, got, wire.Frame{Line: c.line, Message: want})
	}
}

// sync shows that the server has dealt with all that was sent, and has sent nothing else.
func (c socket) sync() {
	c.t.Helper()
	c.send(wire.Handshake{})
	c.expect(wire.HandshakeReply{})
}

func (c socket) expectClosed() {
	c.t.Helper()
	if frame, err := c.reader.Read(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Fatalf("got %+v, %v; want the connection closed", frame, err)
	}
}

// vendor is a line built on the library.
type vendor struct {
	*lsss.Client
	t        *testing.T
	requests chan wire.Message
	stop     func()
}

func (s *site) connect(line uint8) vendor {
	s.t.Helper()
	v := vendor{t: s.t, requests: make(chan wire.Message, 1000)}
	var err error
	v.Client, err = lsss.New(lsss.Config{
		Servers: []string{s.address}, Local: s.lines[line].Addresses[0], Line: line, Period: s.lines[line].Handshake,
		Handlers: lsss.Handlers{
			SDS:           func(m wire.SDSRequest) { v.requests <- m },
			Receipt:       func(m wire.SDSReceipt) { v.requests <- m },
			Regroup:       func(m wire.RegroupRequest) { v.requests <- m },
			CancelRegroup: func(m wire.CancelRegroupRequest) { v.requests <- m },
			Monitor:       func(m wire.MonitorRequest) { v.requests <- m },
			StopMonitor:   func(m wire.MonitorStop) { v.requests <- m },
		},
	})
	must(s.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- v.Run(ctx) }()
	v.stop = sync.OnceFunc(func() { cancel(); must(s.t, <-done) })
	s.t.Cleanup(v.stop)
	testenv.Eventually(s.t, "the session is up", func() bool { _, live := v.Session(); return live && s.link(line).Up })
	return v
}

func (v vendor) send(messages ...wire.Message) {
	v.t.Helper()
	for _, m := range messages {
		must(v.t, v.Send(m))
	}
}

func (v vendor) expect(want wire.Message) {
	v.t.Helper()
	select {
	case got := <-v.requests:
		equal(v.t, got, want)
	case <-time.After(testenv.Patience):
		v.t.Fatalf("never got %+v", want)
	}
}
