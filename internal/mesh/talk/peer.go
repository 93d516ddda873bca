package talk

// Peer is the gateway's end of the sessions with one terminal.
type Peer struct {
	identity
	// challenge changes whenever a session begins, so that no session can begin twice. A hello changes
	// nothing, so replaying one harms nobody.
	challenge nonce
	session   *session
}

// NewPeer returns a peer with no session.
func NewPeer(number uint32, key string) *Peer {
	return &Peer{identity: identity{number, key}, challenge: newNonce()}
}

// Arrival is what a datagram held: a message, or a hello that needs a reply.
type Arrival struct {
	Reply   []byte
	Message Message
	Newest  bool // nothing that was sent later has come already
}

// Open takes a datagram from the terminal. Its errors are of the type Fault, and change nothing.
func (p *Peer) Open(datagram []byte) (a Arrival, err error) {
	if _, err := NumberOf(datagram); err != nil {
		return a, err
	}
	var held nonce
	if p.session != nil {
		held = p.session.id
	}
	switch id := sessionOf(datagram); {
	case datagram[0] == typeHello:
		if err = p.checkGreeting(datagram); err == nil {
			a.Reply = p.greeting(typeWelcome, id, p.challenge, held)
		}
	case datagram[0] != typeUp:
		err = ErrMalformed
	case p.session != nil && id == held:
		a.Message, a.Newest, err = p.session.open(datagram)
	default:
		next := p.newSession(typeDown, id, p.challenge)
		if a.Message, a.Newest, err = next.open(datagram); err == nil {
			p.session, p.challenge = next, newNonce()
		}
	}
	return a, err
}

// Seal returns the datagram for a message, or nil if there has been no session.
func (p *Peer) Seal(m Message) []byte {
	if p.session == nil {
		return nil
	}
	return p.session.seal(encode(m))
}
