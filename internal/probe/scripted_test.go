package probe

import (
	"context"
	"encoding/binary"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/lis/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testLine    = 3
	testRadio   = 3001001
	testGroup   = 3805001
	testConsole = 3900001
	testDesk    = 9000001
)

var testZone = time.FixedZone("CST", 8*60*60)

type progressFunc func(string)

func (f progressFunc) Write(line []byte) (int, error) { f(string(line)); return len(line), nil }

func testOptions() Options {
	return Options{
		Zone: testZone, Wait: time.Minute, AnswerWait: 15 * time.Second, Observe: time.Minute, Tolerance: 500 * time.Millisecond,
		Radio: testRadio, Group: testGroup, Console: testConsole, Desk: testDesk, Progress: progressFunc(func(string) {}),
	}
}

// pipes is a listener without sockets, so that a run takes its real minutes on a fake clock.
type pipes struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func newPipes() *pipes { return &pipes{conns: make(chan net.Conn), closed: make(chan struct{})} }

func (l *pipes) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 7400} }
func (l *pipes) Close() error   { l.once.Do(func() { close(l.closed) }); return nil }

func (l *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

type pipeFrom struct {
	net.Conn
	host byte
}

func (c pipeFrom) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, c.host)} }

// dial connects from 127.0.0.host, and returns nil once the listener is closed.
func (l *pipes) dial(host byte) net.Conn {
	near, far := net.Pipe()
	select {
	case l.conns <- pipeFrom{far, host}:
		return near
	case <-l.closed:
		return nil
	}
}

// scripted is an LSSS that provokes and passes every check until a test changes something.
type scripted struct {
	options Options // of the probe

	initPeriod, period time.Duration
	patience           int  // unanswered handshakes
	maxConnections     int  // 0 is no limit
	keepsConnection    bool // when it gives up
	ignoresIndicator   bool
	reads              func(buffered, read []byte) []byte // adds what one read brought
	// edits rewrite the frames of a message, by its name. Nil sends nothing.
	edits map[string]func(frame []byte) []byte
	// hears sees each message first, and returns false to ignore it. An unreadable one is nil.
	hears func(wire.Message) bool

	listener   *pipes
	interrupt  context.CancelFunc
	conn       net.Conn
	services   wire.Services
	live       bool
	sessions   int
	handshakes int // in this session
	unanswered int
	heard      []wire.Message
}

// probeScripted runs the probe against a scripted LSSS that the test has changed.
func probeScripted(t *testing.T, change func(*scripted)) (s *scripted, report Report, err error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		s = &scripted{
			options: testOptions(), initPeriod: 5 * time.Second, period: 5 * time.Second, patience: 3,
			reads:    func(buffered, read []byte) []byte { return append(buffered, read...) },
			edits:    map[string]func([]byte) []byte{},
			hears:    func(wire.Message) bool { return true },
			listener: newPipes(), interrupt: interrupt,
		}
		change(s)
		var running sync.WaitGroup
		running.Go(s.run)
		report, err = Run(ctx, s.listener, s.options)
		running.Wait()
	})
	return s, report, err
}

func (s *scripted) run() {
	for n := 0; s.maxConnections == 0 || n < s.maxConnections; n++ {
		time.Sleep(time.Second)
		if s.conn = s.listener.dial(11); s.conn == nil {
			return
		}
		s.serve(s.conn)
	}
}

func (s *scripted) serve(conn net.Conn) {
	reads := make(chan []byte, 1000)
	go func() {
		defer close(reads)
		for {
			read := make([]byte, 4096)
			n, err := conn.Read(read)
			if err != nil {
				return
			}
			reads <- read[:n]
		}
	}()
	s.live = false
	s.send(wire.InitRequest{})
	ticker := time.NewTicker(s.initPeriod)
	defer ticker.Stop()
	var buffered []byte
	for {
		select {
		case <-ticker.C:
			s.tick()
		case read, open := <-reads:
			if !open {
				return
			}
			buffered = s.reads(buffered, read)
			for len(buffered) >= 2 && len(buffered) >= 2+int(binary.BigEndian.Uint16(buffered)) {
				size := 2 + int(binary.BigEndian.Uint16(buffered))
				frame, _ := wire.Decode(buffered[:size])
				buffered = buffered[size:]
				s.heard = append(s.heard, frame.Message)
				if s.hears(frame.Message) {
					s.answer(frame.Message, ticker)
				}
			}
		}
	}
}

func (s *scripted) tick() {
	if s.live && s.unanswered >= s.patience {
		if s.live = false; !s.keepsConnection {
			s.conn.Close()
		}
	}
	if !s.live {
		s.send(wire.InitRequest{})
		return
	}
	s.handshakes++
	s.unanswered++
	s.send(wire.Handshake{})
	if s.handshakes == 2 && s.sessions == 1 {
		s.send(wire.TrainUpdate{Train: testTrain}, wire.RadioUpdate{Radio: testRadios(1)[0]}, testCall(), testNotice(), wire.MonitorEnded{})
	}
}

func (s *scripted) answer(message wire.Message, ticker *time.Ticker) {
	switch m := message.(type) {
	case wire.InitResponse:
		if !s.live {
			s.live, s.services, s.sessions, s.handshakes, s.unanswered = true, m.Services, s.sessions+1, 0, 0
			ticker.Reset(s.period)
			radios := testRadios(201)
			s.send(wire.TrainTable{Trains: []wire.Train{{}, testTrain}}, wire.RadioTable{Radios: radios[:200]}, wire.RadioTable{Radios: radios[200:]})
		}
	case wire.HandshakeReply:
		s.unanswered = 0
	case wire.SDSRequest:
		s.send(wire.SDSReply{SDS: m.SDS, Result: wire.SDSSystemReceived}, wire.SDSReply{SDS: m.SDS, Result: wire.SDSReceived})
	case wire.RegroupRequest:
		s.send(wire.RegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.RegroupDone})
	case wire.CancelRegroupRequest:
		s.send(wire.CancelRegroupConfirm{Radio: m.Radio, Group: m.Group, Result: wire.CancelDone})
	case wire.MonitorRequest:
		if m.NoSubtype { // a refusal, so that a run sees one
			s.send(wire.MonitorResponse{Monitor: m.Monitor, Monitored: m.Monitored, Cause: wire.CauseInternalFailure})
		} else {
			s.grant(m)
		}
	case wire.MonitorStop:
		s.send(m)
	}
}

func (s *scripted) grant(m wire.MonitorRequest) {
	s.send(wire.MonitorResponse{Monitor: m.Monitor, Monitored: m.Monitored, OK: true, Groups: []uint32{testGroup}},
		wire.MonitorUpdate{Monitor: m.Monitor, State: wire.GroupLoaded, Group: testGroup + 1})
}

func (s *scripted) send(messages ...wire.Message) {
	for _, m := range messages {
		if !s.services.Has(wire.ServiceOf(m)) && !s.ignoresIndicator {
			continue
		}
		frame := encoded(m)
		if edit := s.edits[wire.Name(m)]; edit != nil {
			frame = edit(frame)
		}
		if frame != nil {
			_, _ = s.conn.Write(frame) // the reader reports a closed connection
		}
	}
}

func encoded(m wire.Message) []byte {
	frame, err := wire.Encode(wire.Frame{Line: testLine, Message: m})
	if err != nil {
		panic(err)
	}
	return frame
}

var testTrain = wire.Train{Unit: 101, ServiceNumber: "10100", Direction: wire.DirectionUp, Station: 3}

func testRadios(count int) (radios []wire.Radio) {
	for i := range uint32(count) {
		radios = append(radios, wire.Radio{SSI: testRadio + i, BaseStation: 7, Group: testGroup})
	}
	return radios
}

func testCall() wire.CallActivity {
	return wire.CallActivity{Time: wire.NewStamp(time.Now().In(testZone)), Caller: testRadio, Callee: testGroup}
}

func testNotice() wire.SDSNotice {
	text, _ := wire.NewText("区间积水")
	return wire.SDSNotice{SDS: wire.SDS{Destination: testDesk, Source: testRadio, Text: text}}
}

// overwrite changes the bytes at an offset in a message's body.
func overwrite(name string, offset int, with ...byte) func(*scripted) {
	return func(s *scripted) {
		s.edits[name] = func(frame []byte) []byte { copy(frame[headerSize+offset:], with); return frame }
	}
}

// lengthen adds to a message's body, and keeps the length true.
func lengthen(name string, extra ...byte) func(*scripted) {
	return func(s *scripted) {
		s.edits[name] = func(frame []byte) []byte { return withTrueLength(append(frame, extra...)) }
	}
}

func withTrueLength(frame []byte) []byte {
	binary.BigEndian.PutUint16(frame, uint16(len(frame)-lengthSize))
	return frame
}

func follow(name string, with ...byte) func(*scripted) {
	return func(s *scripted) { s.edits[name] = func(frame []byte) []byte { return append(frame, with...) } }
}

func replace(name string, with ...byte) func(*scripted) {
	return func(s *scripted) { s.edits[name] = func([]byte) []byte { return with } }
}

func heardOf[M wire.Message](s *scripted) (messages []M) {
	for _, message := range s.heard {
		if m, ok := message.(M); ok {
			messages = append(messages, m)
		}
	}
	return messages
}

func withStatus(report Report, status Status) (checks []check) {
	for _, verdict := range report.Verdicts {
		if verdict.Status == status {
			checks = append(checks, check(verdict.Check))
		}
	}
	return checks
}

func verdictOf(report Report, c check) Verdict {
	return report.Verdicts[slices.IndexFunc(report.Verdicts, func(v Verdict) bool { return v.Check == string(c) })]
}
