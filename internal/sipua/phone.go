package sipua

import (
	"net/netip"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"
)

const maxPhoneConnections = 4

// PhoneLine describes phones that share their settings.
type PhoneLine struct {
	Line      uint8
	Codecs    []Codec
	Passwords map[string]string // by user
	// Owns reports whether a user could be one of the line's phones. All such users are answered
	// alike, so that a stranger cannot learn which of them exist.
	Owns         func(user string) bool
	Networks     []netip.Prefix // that they may come from; any if empty
	SHA256       bool           // in place of MD5
	Registration time.Duration  // the longest that one lasts
	TLS, SRTP    bool           // and nothing plain
}

func (l *PhoneLine) admits(ip netip.Addr) bool {
	return len(l.Networks) == 0 || slices.ContainsFunc(l.Networks, func(n netip.Prefix) bool { return n.Contains(ip.WithZone("")) })
}

// A phonebook holds all that is known of phones. The agent's lock guards it.
type phonebook struct {
	lines      []*PhoneLine
	byUser     map[string]*phone
	registered map[netip.AddrPort]*phone // of several at one address, the last to register
	nonces     *nonces
}

type phone struct {
	line         *PhoneLine
	password     string
	spent        spentNonces
	registration *registration
	connections  []*connection // the last used is last
}

// AddPhones makes the agent the registrar of more phones.
func (a *Agent) AddPhones(lines []PhoneLine) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, line := range lines {
		if a.phones == nil {
			a.phones = &phonebook{byUser: map[string]*phone{}, registered: map[netip.AddrPort]*phone{}, nonces: newNonces()}
		}
		if line.TLS {
			a.sockets.tlsPhones.Store(true)
		}
		a.phones.lines = append(a.phones.lines, &line)
		for user, password := range line.Passwords {
			a.phones.byUser[user] = &phone{line: &line, password: password}
		}
	}
}

// receiveFromPhone takes a message whose source is no trunk, and reports false if it is a stranger's.
func (a *Agent) receiveFromPhone(in arrival) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.phones == nil {
		return false
	}
	if a.closed {
		return true
	}
	request, isRequest := in.message.(*sip.Request)
	if isRequest && needsPassword(request) {
		return a.receiveClaim(in, request)
	}
	peer, known := a.phoneBehind(in)
	switch {
	case !known:
		return false
	case peer.TLS && !in.secure():
		a.refusePlain(peer.Line, in)
	case isRequest:
		a.receivePhoneRequest(peer, in, request)
	default:
		a.receiveResponse(peer, in)
	}
	return true
}

func needsPassword(request *sip.Request) bool {
	return request.Method == sip.REGISTER || request.Method == sip.MESSAGE || request.IsInvite() && tagOf(request.To().Params) == ""
}

// receiveClaim takes a request that must prove whose it is.
func (a *Agent) receiveClaim(in arrival, request *sip.Request) bool {
	// A repeat carries a nonce that its original has spent.
	if t := a.servers.get(serverKeyOf(Peer{Address: in.source}, request, request.Method)); t != nil {
		t.receiveRepeat(request)
		return true
	}
	offered := credentialsOf(request)
	line := a.phones.lineFor(in.source, request, offered.user())
	if line == nil {
		return false
	}
	if line.TLS && !in.secure() { // before a challenge draws a digest of the password
		a.refusePlain(line.Line, in)
	} else if a.authenticate(line, in, request, offered) {
		a.receivePhoneRequest(Peer{
			Address: in.source, TCP: in.connection != nil, Line: line.Line, Codecs: line.Codecs, User: offered.user(), connection: in.connection,
			TLS: in.secure(), SRTP: line.SRTP,
		}, in, request)
	}
	return true
}

// lineFor returns the line whose rules a request must meet, or nil if it has no claim to any.
func (b *phonebook) lineFor(source netip.AddrPort, request *sip.Request, user string) *PhoneLine {
	find := func(wanted func(*PhoneLine) bool) *PhoneLine {
		for _, l := range b.lines {
			if l.admits(source.Addr()) && wanted(l) {
				return l
			}
		}
		return nil
	}
	for _, claimed := range []string{user, userOf(request.From().Address)} {
		if l := find(func(l *PhoneLine) bool { return l.Owns(claimed) }); l != nil {
			return l
		}
	}
	if p := b.registered[source]; p != nil { // a phone may withhold its number
		return p.line
	}
	return find(func(*PhoneLine) bool { return request.Method == sip.REGISTER })
}

// phoneBehind finds the phone whose transaction or call a message belongs to, or else the one that is
// registered at its source.
func (a *Agent) phoneBehind(in arrival) (Peer, bool) {
	var peer Peer
	if request, isRequest := in.message.(*sip.Request); isRequest {
		for _, method := range []sip.RequestMethod{request.Method, sip.INVITE} {
			if t := a.servers.get(serverKeyOf(Peer{Address: in.source}, request, method)); t != nil {
				peer = t.route.peer
			}
		}
	} else if t := a.clients.get(clientKeyOf(in.message)); t != nil {
		peer = t.route.peer
	}
	if c := a.callNamedBy(in.message); c != nil && !peer.isPhone() {
		peer = c.Peer
	}
	if peer.isPhone() && peer.Address.Addr() == in.source.Addr() {
		return peer, true
	}
	if p := a.phones.registered[in.source]; p != nil {
		return p.registration.peer, true
	}
	return Peer{}, false
}

func (a *Agent) receivePhoneRequest(peer Peer, in arrival, request *sip.Request) {
	if in.connection != nil {
		a.phones.byUser[peer.User].adopt(in.connection)
	}
	if back := routeBack(peer, in); !a.receiveRequest(back, request) {
		a.fault(peer, Overloaded)
		a.sockets.send(back, encode(newResponse(request, newToken(), Status{Code: 503, Reason: Overloaded})))
	}
}

// adopt takes a connection out of the strangers' share. The stalest makes way, so that dead ones lock no phone out.
func (p *phone) adopt(c *connection) {
	c.uncount()
	p.connections = append(slices.DeleteFunc(p.connections, func(old *connection) bool { return old == c || old.alive.Err() != nil }), c)
	if len(p.connections) > maxPhoneConnections {
		p.connections[0].end()
		p.connections = slices.Delete(p.connections, 0, 1)
	}
}
