package bench

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
)

const (
	// Each call dials a number of its own, since nothing else of an INVITE survives a server that
	// makes a new dialog for the callee.
	firstNumber = 2_000_000

	callLimit    = 10 * time.Second
	maxDatagram  = 4096
	socketBuffer = 2 << 20
	inboxSize    = 16 // a call draws 7 messages, repeats aside
)

// A callLoad is a caller and a callee.
type callLoad struct {
	caller, callee *net.UDPConn
	audio          *net.UDPConn // that every SDP names; nothing reads it
	limit          time.Duration
	talk           *talk    // if set, it holds the calls up; otherwise each ends at once
	inboxes        sync.Map // of the calls in progress, by number
	readers        sync.WaitGroup
}

type arrival struct {
	message sip.Message
	source  netip.AddrPort
	at      time.Time
}

func openCallLoad() (*callLoad, error) {
	l, host := &callLoad{limit: callLimit}, privateLoopback()
	for _, socket := range []**net.UDPConn{&l.caller, &l.callee, &l.audio} {
		var err error
		if *socket, err = listenUDP(host); err != nil {
			l.close()
			return nil, err
		}
	}
	l.readers.Go(func() { l.read(l.caller) })
	l.readers.Go(func() { l.read(l.callee) })
	return l, nil
}

func (l *callLoad) close() {
	for _, socket := range []*net.UDPConn{l.caller, l.callee, l.audio} {
		if socket != nil {
			socket.Close()
		}
	}
	l.readers.Wait()
}

// run starts calls on a fixed timetable, whatever becomes of the earlier ones, and waits for them all.
// If the context ends, the outcomes mean nothing.
func (l *callLoad) run(ctx context.Context, server netip.AddrPort, rate, count int) []outcome {
	outcomes := make([]outcome, count)
	var calls sync.WaitGroup
	start := time.Now()
	for i := range outcomes {
		due := start.Add(time.Duration(i) * time.Second / time.Duration(rate))
		if !sleep(ctx, time.Until(due)) {
			break
		}
		calls.Go(func() {
			call := &stockCall{load: l, server: server, number: firstNumber + i, inbox: make(chan arrival, inboxSize)}
			l.inboxes.Store(call.number, call.inbox)
			defer l.inboxes.Delete(call.number)
			outcomes[i] = call.play(ctx, due)
		})
	}
	calls.Wait()
	return outcomes
}

// read hands each message to its call. What it cannot place is lost, and the call fails for want of it.
func (l *callLoad) read(socket *net.UDPConn) {
	_ = socket.SetReadBuffer(socketBuffer) // the system grants what it can
	parser, buffer := sip.NewParser(), make([]byte, maxDatagram)
	for {
		n, source, err := socket.ReadFromUDPAddrPort(buffer)
		at := time.Now()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		message, err := parser.ParseSIP(buffer[:n])
		if err != nil || message.From() == nil || message.To() == nil || message.CallID() == nil || message.CSeq() == nil {
			continue
		}
		_, isRequest := message.(*sip.Request)
		number, _ := strconv.Atoi(message.To().Address.User)
		if inbox, found := l.inboxes.Load(number); found && isRequest == (socket == l.callee) {
			select {
			case inbox.(chan arrival) <- arrival{message, source, at}:
			default:
			}
		}
	}
}
