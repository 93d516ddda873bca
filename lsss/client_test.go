package lsss

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testLine = 7
	never    = time.Hour // a period that no test outlasts
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T) *net.TCPListener {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

func newClient(t *testing.T, config Config, servers ...net.Listener) *Client {
	config.Line = testLine
	for _, server := range servers {
		config.Servers = append(config.Servers, server.Addr().String())
	}
	client, err := New(config)
	must(t, err)
	return client
}

func run(t *testing.T, client *Client) *Client {
	done := make(chan error)
	go func() { done <- client.Run(t.Context()) }()
	t.Cleanup(func() { must(t, <-done) })
	return client
}

// fakeLIS is the far end of one connection.
type fakeLIS struct {
	t *testing.T
	net.Conn
	reader *wire.Reader
}

func accept(t *testing.T, listener *net.TCPListener) fakeLIS {
	t.Helper()
	must(t, listener.SetDeadline(time.Now().Add(testenv.Patience)))
	conn, err := listener.Accept()
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	lis := fakeLIS{t, conn, wire.NewReader(conn)}
	lis.expect(wire.InitRequest{})
	return lis
}

func (l fakeLIS) send(messages ...wire.Message) {
	l.t.Helper()
	for _, m := range messages {
		frame, err := wire.Encode(wire.Frame{Line: testLine, Message: m})
		must(l.t, err)
		_, err = l.Write(frame)
		must(l.t, err)
	}
}

func (l fakeLIS) next() wire.Message {
	l.t.Helper()
	frame, err := l.reader.Read()
	if err != nil || frame.Line != testLine {
		l.t.Fatalf("read %+v, %v", frame, err)
	}
	return frame.Message
}

func (l fakeLIS) expect(messages ...wire.Message) {
	l.t.Helper()
	for _, want := range messages {
		if got := l.next(); !reflect.DeepEqual(got, want) {
			l.t.Fatalf("got %s %+v, want %s %+v", wire.Name(got), got, wire.Name(want), want)
		}
	}
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(testenv.Patience):
		t.Fatal("no handler was called")
		panic("unreachable")
	}
}

func TestEachSessionGetsTheCurrentTables(t *testing.T) {
	t.Parallel()
	first, second, local := listen(t), listen(t), testenv.Loopback(t)
	client := newClient(t, Config{Period: never, Local: local}, first, second)
	trains := []wire.Train{{Unit: 1, ServiceNumber: "A"}, {ServiceNumber: "B"}, {ServiceNumber: "C"}}
	radios := make([]wire.Radio, 450)
	for i := range radios {
		radios[i].SSI = uint32(1000 + i)
	}
	must(t, client.SetTrains(trains))
	must(t, client.UpdateRadios(radios...))
	run(t, client)
	expectTables := func(lis fakeLIS) {
		lis.send(wire.InitResponse{Services: wire.AllServices})
		lis.expect(wire.TrainTable{Trains: trains},
			wire.RadioTable{Radios: radios[:200]}, wire.RadioTable{Radios: radios[200:400]}, wire.RadioTable{Radios: radios[400:]})
	}

	lis := accept(t, first)
	if from := netip.MustParseAddrPort(lis.RemoteAddr().String()).Addr(); from != local {
		t.Errorf("dialled from %v, want %v", from, local)
	}
	expectTables(lis)
	trains[0].ServiceNumber, trains[2].Station, radios[3].State = "Z", 5, wire.RadioOff
	must(t, client.UpdateTrain(trains[0]))
	must(t, client.UpdateTrain(trains[2]))
	must(t, client.UpdateRadios(radios[3]))
	lis.expect(wire.TrainUpdate{Train: trains[0]}, wire.TrainUpdate{Train: trains[2]}, wire.RadioUpdate{Radio: radios[3]})

	lis.Close()
	expectTables(accept(t, second))
}

func TestInitIsRepeatedThenHandshakesUntilSilence(t *testing.T) {
	t.Parallel()
	listener, down := listen(t), make(chan error, 8)
	run(t, newClient(t, Config{Period: 500 * time.Millisecond, Handlers: Handlers{SessionDown: func(err error) { down <- err }}}, listener))
	lis := accept(t, listener)
	lis.expect(wire.InitRequest{})
	lis.send(wire.InitResponse{})
	for lis.next() != (wire.Handshake{}) {
		lis.send(wire.InitResponse{})
	}
	// Each kind of reply alone keeps the session for longer than three periods.
	for _, reply := range []wire.Message{wire.HandshakeReply{}, wire.Handshake{}} {
		for range 4 {
			lis.send(reply)
			lis.expect(wire.Handshake{})
		}
	}
	if err := receive(t, down); !strings.Contains(err.Error(), "not answered for 1.5s") {
		t.Errorf("the session ended with %v", err)
	}
	accept(t, listener)
}

func TestServiceIndicatorIsObeyed(t *testing.T) {
	t.Parallel()
	listener, up := listen(t), make(chan wire.Services, 8)
	client := run(t, newClient(t, Config{Period: never, Handlers: Handlers{SessionUp: func(s wire.Services) { up <- s }}}, listener))
	lis := accept(t, listener)
	if err := client.Send(wire.SDSNotice{}); !errors.Is(err, ErrNoSession) {
		t.Errorf("before the session: %v", err)
	}
	lis.send(wire.InitResponse{Services: wire.ServiceSDS})
	if services := receive(t, up); services != wire.ServiceSDS {
		t.Errorf("services are %v", services)
	}
	if err := client.Send(wire.MonitorEnded{}); !errors.Is(err, ErrServiceOff) {
		t.Errorf("with the service off: %v", err)
	}
	must(t, client.UpdateTrain(wire.Train{Unit: 4}))
	must(t, client.Send(wire.SDSNotice{}))
	lis.send(wire.RegroupRequest{Radio: 1, Group: 2}, wire.InitResponse{Services: wire.ServiceTrains})
	lis.expect(wire.SDSNotice{}, wire.TrainTable{Trains: []wire.Train{{Unit: 4}}})
}

func TestRequestsWithoutAHandlerAreRefused(t *testing.T) {
	t.Parallel()
	listener := listen(t)
	run(t, newClient(t, Config{Period: never}, listener))
	lis := accept(t, listener)
	lis.send(wire.InitResponse{Services: wire.AllServices})
	lis.expect(wire.TrainTable{}, wire.RadioTable{})
	// An unknown type, and a request for line 8.
	_, err := lis.Write([]byte{0, 3, testLine, 9, 1, 0, 11, 8, 5, 1, 0, 0, 0, 9, 0, 0, 0, 9})
	must(t, err)
	sds, stop := wire.SDS{Destination: 1, Source: 2}, wire.MonitorStop{Monitor: 1, Monitored: 2}
	lis.send(wire.SDSRequest{SDS: sds}, wire.RegroupRequest{Radio: 1, Group: 2}, wire.CancelRegroupRequest{Radio: 1, Group: 2},
		wire.MonitorRequest{Monitor: 1, Monitored: 2, NoSubtype: true}, stop)
	lis.expect(wire.SDSReply{SDS: sds, Result: wire.SDSServiceUnavailable},
		wire.RegroupConfirm{Radio: 1, Group: 2, Result: wire.RegroupFailed},
		wire.CancelRegroupConfirm{Radio: 1, Group: 2, Result: wire.CancelFailed1},
		wire.MonitorResponse{Monitor: 1, Monitored: 2, Cause: wire.CauseInternalFailure}, stop)
}

func TestStuckHandlerKeepsTheSessionAndItsOrder(t *testing.T) {
	t.Parallel()
	listener, release, seen := listen(t), make(chan struct{}), make(chan uint32, 2*maxWaitingRequests)
	stuck := func(r wire.SDSRequest) {
		seen <- r.Destination
		select {
		case <-release:
		case <-t.Context().Done():
		}
	}
	run(t, newClient(t, Config{Period: time.Second, Handlers: Handlers{SDS: stuck}}, listener))
	lis := accept(t, listener)
	lis.send(wire.InitResponse{Services: wire.ServiceSDS}, wire.SDSRequest{})
	receive(t, seen)
	for i := range uint32(maxWaitingRequests + 1) {
		lis.send(wire.SDSRequest{SDS: wire.SDS{Destination: i}})
	}
	refusal := wire.SDSReply{SDS: wire.SDS{Destination: maxWaitingRequests}, Result: wire.SDSOverload}
	for handshakes, refused := 0, false; handshakes < 5 || !refused; {
		m := lis.next()
		refused = refused || m == refusal
		if m == (wire.Handshake{}) {
			handshakes++
			lis.send(wire.HandshakeReply{})
		}
	}
	close(release)
	for want := range uint32(maxWaitingRequests) {
		if got := receive(t, seen); got != want {
			t.Fatalf("request %d came in place %d", got, want)
		}
	}
}

func TestLISThatStopsReadingIsLeft(t *testing.T) {
	t.Parallel()
	listener := listen(t)
	client := run(t, newClient(t, Config{Period: never}, listener))
	accept(t, listener).send(wire.InitResponse{Services: wire.AllServices})
	testenv.Eventually(t, "the session is up", func() bool { _, live := client.Session(); return live })
	var err error
	for large := (wire.MonitorResponse{Groups: make([]uint32, 255)}); err == nil; {
		err = client.Send(large)
	}
	if !errors.Is(err, ErrBacklog) {
		t.Fatal(err)
	}
	accept(t, listener)
}

func TestMisuseIsNamed(t *testing.T) {
	t.Parallel()
	listener := listen(t)
	client := run(t, newClient(t, Config{Period: never}, listener))
	accept(t, listener)
	for unit := range uint16(wire.MaxTrains) {
		must(t, client.UpdateTrain(wire.Train{Unit: unit + 1}))
	}
	create := func(config Config) error { _, err := New(config); return err }
	for says, err := range map[string]error{
		"no server":       create(Config{Line: 1}),
		"no line":         create(Config{Servers: []string{"127.0.0.1:1"}}),
		"missing port":    create(Config{Line: 1, Servers: []string{"127.0.0.1"}}),
		"already running": client.Run(context.Background()),
		"does not take":   client.Send(wire.Handshake{}),
		"unit is 1024":    client.SetTrains([]wire.Train{{Unit: 1024}}),
		"255 trains":      client.UpdateTrain(wire.Train{Unit: 1000}),
		"state is 9":      client.UpdateRadios(wire.Radio{SSI: 1, State: 9}),
	} {
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
}
