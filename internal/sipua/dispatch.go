package sipua

import (
	"errors"
	"net/netip"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/zap"
)

const (
	allowedMethods = "INVITE, ACK, CANCEL, BYE, UPDATE, OPTIONS, MESSAGE"
	acceptedBodies = "application/sdp, multipart/mixed, text/plain"
)

func (a *Agent) receive(in arrival) {
	if a.sockets.muted() {
		return
	}
	peer, known := a.config.Identify(in.source)
	rates := a.trunkRates
	if !known {
		peer, rates = Peer{}, a.otherRates
	}
	addressed := hasMandatoryHeaders(in.message)
	request, isRequest := in.message.(*sip.Request)
	if in.err == nil && !addressed {
		in.err = errors.New("one of Via, From, To, Call-ID and CSeq is missing")
	}
	if in.err == nil && isRequest && request.CSeq().MethodName != request.Method {
		in.err = errors.New("CSeq names another method")
	}
	var back route
	if isRequest && addressed {
		request.SetSource(in.source.String())
		back = routeBack(peer, in)
		request.SetTransport(back.transport())
	}
	refuse := func(status Status) {
		a.fault(peer, status.Reason, zap.Stringer("source", in.source), errorField(in.err))
		if isRequest && addressed && !request.IsAck() {
			a.sockets.send(back, encode(newResponse(request, newToken(), status)))
		}
	}

	switch {
	case !rates.Allow(in.source.Addr()):
		refuse(Status{Code: 503, Reason: "too_fast"})
	case errors.Is(in.err, sip.ErrMessageTooLarge):
		refuse(Status{Code: 513, Reason: "sip_too_large"})
	case in.err != nil:
		refuse(Status{Code: 400, Reason: "bad_sip"})
	case peer.TLS && !in.verifiedAs(peer):
		a.refusePlain(peer.Line, in)
	case !known && a.receiveFromPhone(in):
	case !known:
		if !isRequest || !request.IsAck() { // the ACK of our 403 is no second fault
			refuse(Status{Code: 403, Reason: "unknown_address"})
		}
	default:
		if a.config.Heard != nil {
			a.config.Heard(peer)
		}
		a.mu.Lock()
		defer a.mu.Unlock()
		switch {
		case a.closed:
		case !isRequest:
			a.receiveResponse(peer, in)
		case !a.receiveRequest(back, request):
			refuse(Status{Code: 503, Reason: Overloaded})
		}
	}
}

func hasMandatoryHeaders(m sip.Message) bool {
	return m != nil && m.Via() != nil && m.From() != nil && m.To() != nil && m.CallID() != nil && m.CSeq() != nil
}

// routeBack follows RFC 3261, 18.2.2 and RFC 3581, but always keeps to the source's IP.
func routeBack(peer Peer, in arrival) route {
	if in.connection != nil {
		return route{peer: peer, to: peer.Address, tcp: true, connection: in.connection}
	}
	via, port := in.message.Via(), in.source.Port()
	if !via.Params.Has("rport") {
		if port = uint16(via.Port); port == 0 {
			port = uint16(sip.DefaultUdpPort)
		}
	}
	return route{peer: peer, to: netip.AddrPortFrom(in.source.Addr(), port)}
}

func (a *Agent) receiveResponse(peer Peer, in arrival) {
	response := in.message.(*sip.Response)
	switch t := a.clients.get(clientKeyOf(response)); {
	case t != nil && t.route.peer.owner() == peer.owner():
		t.receive(response)
	case t == nil && response.IsSuccess() && response.CSeq().MethodName == sip.INVITE:
		a.receiveLateAnswer(route{peer: peer, to: peer.Address, tcp: in.connection != nil, connection: in.connection}, response)
	}
}

// receiveRequest reports false if there is no room for the request.
func (a *Agent) receiveRequest(back route, request *sip.Request) bool {
	if request.IsAck() {
		if t := a.servers.get(serverKeyOf(back.peer, request, sip.INVITE)); t != nil && t.code >= 300 {
			t.receiveRepeat(request)
		} else if c := a.callOf(back.peer, request); c != nil {
			c.receiveAck(request)
		}
		return true
	}
	if t := a.servers.get(serverKeyOf(back.peer, request, request.Method)); t != nil {
		t.receiveRepeat(request)
		return true
	}
	t := a.serve(back, request)
	if t == nil {
		return false
	}
	defer func() {
		if cause := recover(); cause != nil {
			t.reply(Status{Code: 500})
			panic(cause)
		}
	}()
	a.receiveNew(t)
	return true
}

func (a *Agent) receiveNew(t *serverTransaction) {
	request := t.request
	required := request.GetHeader("Require")
	switch method := request.Method; {
	case method == sip.CANCEL:
		a.receiveCancel(t)
	case required != nil:
		a.refuse(t, Status{Code: 420, Reason: "unsupported_extension"}, nil, sip.NewHeader("Unsupported", printable(required.Value())))
	case method == sip.REGISTER && t.route.peer.isPhone():
		a.receiveRegister(t)
	case method == sip.MESSAGE && a.config.OnMessage != nil:
		a.receiveMessage(t)
	case method == sip.OPTIONS && tagOf(request.To().Params) == "":
		t.reply(Status{Code: 200}, allowHeader(), sip.NewHeader("Accept", acceptedBodies))
	case method == sip.INVITE && tagOf(request.To().Params) == "" && a.config.OnCall != nil:
		a.receiveInvite(t)
	case method == sip.INVITE || method == sip.UPDATE || method == sip.BYE || method == sip.OPTIONS:
		if c := a.callOf(t.route.peer, request); c != nil {
			c.receiveRequest(t)
		} else {
			a.refuse(t, Status{Code: 481, Reason: "unknown_dialog"}, nil)
		}
	default:
		a.refuse(t, Status{Code: 405, Reason: "unsupported_method"}, nil, allowHeader())
	}
}

func (a *Agent) callOf(peer Peer, message sip.Message) *Call {
	if c := a.callNamedBy(message); c != nil && c.Peer.owner() == peer.owner() {
		return c
	}
	return nil
}

func (a *Agent) callNamedBy(message sip.Message) *Call {
	local, remote := tagOf(message.To().Params), tagOf(message.From().Params)
	if _, isResponse := message.(*sip.Response); isResponse {
		local, remote = remote, local
	}
	c := a.calls.get(dialogKey{message.CallID().Value(), local})
	if c == nil || tagOf(c.dialog.remote.Params) != remote {
		return nil
	}
	return c
}

func (a *Agent) refuse(t *serverTransaction, status Status, cause error, headers ...sip.Header) {
	a.fault(t.route.peer, status.Reason, zap.String("request", printable(t.request.StartLine())), errorField(cause))
	t.reply(status, headers...)
}

func allowHeader() sip.Header { return sip.NewHeader("Allow", allowedMethods) }

// errorField bounds an error's text and hides SRTP keys, since parsers quote their input.
func errorField(err error) zap.Field {
	if err == nil {
		return zap.Skip()
	}
	return zap.String("error", printable(keyText.ReplaceAllString(err.Error(), "****")))
}
