package sipua

import (
	"log/slog"
	"math"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
)

// sipgo's state machines log nothing that is not also a fault of ours.
var quiet = slog.New(slog.DiscardHandler)

// A wire is the sip.Connection of one transaction.
type wire struct {
	sockets *sockets
	route   route
	muted   atomic.Bool            // an abandoned request is not repeated
	ack     atomic.Pointer[[]byte] // of an INVITE's refusal
}

func (w *wire) WriteMsg(message sip.Message) error {
	data := encode(message)
	if request, ok := message.(*sip.Request); ok && request.IsAck() {
		w.ack.Store(&data)
	} else if w.muted.Load() {
		return nil
	}
	w.sockets.send(w.route, data)
	return nil
}

func (w *wire) LocalAddr() net.Addr    { return w.sockets.udp.LocalAddr() }
func (w *wire) Ref(int) int            { return 1 }
func (w *wire) TryClose() (int, error) { return 1, nil }
func (w *wire) Close() error           { return nil }

type clientKey struct {
	branch string
	method sip.RequestMethod
}

func clientKeyOf(message sip.Message) clientKey {
	return clientKey{message.Via().Params.GetOr("branch", ""), message.CSeq().MethodName}
}

type clientTransaction struct {
	wire
	machine *sip.ClientTx
	// It runs under the lock, for each provisional response and then once more: with the final one,
	// or with nil if none came.
	onResponse func(*sip.Response)
	final      bool
}

// request starts a client transaction. The lock is held, so no response can overtake its start.
func (a *Agent) request(r route, request *sip.Request, onResponse func(*sip.Response)) *clientTransaction {
	t := &clientTransaction{wire: wire{sockets: a.sockets, route: r}, onResponse: onResponse}
	request.SetTransport(r.transport())
	key := clientKeyOf(request)
	t.machine = sip.NewClientTx(key.branch, request, &t.wire, quiet)
	t.machine.OnTerminate(func(string, error) { a.clients.remove(key) })
	limit := r.peer.transactionLimit()
	if request.Method == sip.BYE || request.Method == sip.CANCEL {
		limit = r.peer.transactionCeiling()
	}
	if a.clients.add(key, t, r.peer, limit) {
		_ = t.machine.Init() // a wire never fails
	} else {
		a.fault(r.peer, Overloaded)
		t.machine.Terminate()
	}
	a.running.Go(func() { a.attend(t) })
	return t
}

// attend takes the responses that the machine insists on handing over, and reports a time-out.
func (a *Agent) attend(t *clientTransaction) {
	for {
		select {
		case response := <-t.machine.Responses():
			if !response.IsProvisional() {
				return
			}
		case <-t.machine.Done():
			a.locked(func() {
				if !t.final {
					t.final = true
					t.onResponse(nil)
				}
			})
			return
		}
	}
}

// receive leaves the machine running only after an INVITE's refusal. Otherwise it would hold each
// parsed message for half a minute, and collecting that much garbage delays calls and voice.
func (t *clientTransaction) receive(response *sip.Response) {
	if t.final {
		// The machine would sleep for four seconds before it repeated an ACK.
		if ack := t.ack.Load(); ack != nil && response.StatusCode >= 300 {
			t.sockets.send(t.route, *ack)
		}
		return
	}
	t.final = !response.IsProvisional()
	if !t.final || response.StatusCode >= 300 && t.machine.Origin().IsInvite() {
		t.machine.Receive(response)
	} else {
		t.machine.Terminate()
	}
	t.onResponse(response)
}

// serverKey includes the peer, so that no line can touch another's transaction.
type serverKey struct {
	peer           netip.AddrPort
	branch, callID string
	sequence       uint32
	method         sip.RequestMethod
}

func serverKeyOf(peer Peer, request *sip.Request, method sip.RequestMethod) serverKey {
	branch := request.Via().Params.GetOr("branch", "")
	return serverKey{peer.Address, branch, request.CallID().Value(), request.CSeq().SeqNo, method}
}

type serverTransaction struct {
	wire
	agent   *Agent
	machine *sip.ServerTx // nil once the transaction is only remembered
	request *sip.Request
	tag     string // ours, for a request that has none in To
	code    int    // of the last response
	final   []byte // what a repeat draws from a remembered transaction
	call    *Call  // that this INVITE is waiting to start
}

// serve starts a server transaction, or returns nil if the peer has too many.
func (a *Agent) serve(r route, request *sip.Request) *serverTransaction {
	t := &serverTransaction{wire: wire{sockets: a.sockets, route: r}, agent: a, request: request, tag: newToken()}
	key := serverKeyOf(r.peer, request, request.Method)
	t.machine = sip.NewServerTx(key.branch, request, &t.wire, quiet)
	limit := r.peer.transactionLimit()
	if a.endsCall(r.peer, request) {
		limit = math.MaxInt // it is answered at once, and only its memory needs room
	}
	if !a.servers.add(key, t, r.peer, limit) {
		return nil
	}
	t.machine.OnTerminate(func(string, error) { a.servers.remove(key) })
	_ = t.machine.Init() // it has no way to fail
	return t
}

func (a *Agent) endsCall(peer Peer, request *sip.Request) bool {
	if request.Method == sip.CANCEL {
		invite := a.servers.get(serverKeyOf(peer, request, sip.INVITE))
		return invite != nil && invite.call != nil
	}
	return request.Method == sip.BYE && a.callOf(peer, request) != nil
}

func (t *serverTransaction) receiveRepeat(request *sip.Request) {
	if t.machine != nil {
		_ = t.machine.Receive(request) // it fails only for another method
	} else if t.final != nil {
		t.sockets.send(t.route, t.final)
	}
}

// respond, like a client's receive, leaves the machine running only after an INVITE's refusal.
func (t *serverTransaction) respond(response *sip.Response) {
	if t.code >= 200 {
		return
	}
	t.code = response.StatusCode
	if t.code < 200 || t.code >= 300 && t.request.IsInvite() {
		_ = t.machine.Respond(response) // a wire never fails
		return
	}
	t.machine.Terminate()
	data := encode(response)
	t.sockets.send(t.route, data)
	if t.request.IsInvite() {
		t.remember(nil) // the call repeats its own 2xx
	} else if !t.route.tcp {
		t.remember(data)
	}
}

func (t *serverTransaction) remember(final []byte) {
	servers, key := &t.agent.servers, serverKeyOf(t.route.peer, t.request, t.request.Method)
	memory := &serverTransaction{wire: wire{sockets: t.sockets, route: t.route}, tag: t.tag, code: t.code, final: final}
	if servers.add(key, memory, t.route.peer, t.route.peer.transactionCeiling()) {
		// On a whole second, so that one wake-up forgets many.
		time.AfterFunc(sip.Timer_J+time.Second-time.Duration(time.Now().Nanosecond()), func() { servers.remove(key) })
	}
}

func (t *serverTransaction) reply(status Status, headers ...sip.Header) {
	t.respond(newResponse(t.request, t.tag, status, headers...))
}
