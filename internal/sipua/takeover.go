package sipua

import (
	"encoding/json"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/sdp/v3"
)

// The server that a call is taken from may have sent requests since it last saved the call. Numbering far
// ahead also makes the peer refuse whatever that server sends later (RFC 3261, 12.2.2).
const sequenceLeap = 1000

// It keeps a sequence number far below 2^31.
const maxSkipped = 10_000

// SavedCall is an answered call, as another agent needs it. It is plain data, and holds no SRTP key.
type SavedCall struct {
	From, To string
	Profile  Profile
	// A phone's user, and where it is.
	User    string
	Address netip.AddrPort

	CallID         string
	Local          sip.FromHeader
	Remote         sip.ToHeader
	Target         sip.Uri
	Routes         []sip.Uri
	Sequence       uint32
	RemoteSequence uint32

	Session            Session
	KeyTag             string
	Streams            []SavedStream
	Floorless          bool
	SessionID, Version uint64
}

// Skip numbers past what other agents may have sent, which took the call over and died before they saved it.
func (s *SavedCall) Skip(takeovers uint64) {
	takeovers = min(takeovers, maxSkipped)
	s.Sequence += uint32(takeovers) * sequenceLeap
	s.Version += takeovers
}

// SavedStream is one m-line.
type SavedStream struct {
	Role int
	Name sdp.MediaName
}

// Save reports false for a call that no other agent could take over: one that is not answered, or a
// phone's over a connection, which only the phone can make again.
func (c *Call) Save() (saved SavedCall, ok bool) {
	c.agent.locked(func() {
		d, n := c.dialog, c.negotiation
		if ok = c.phase == confirmed && n.session.Known() && (!c.Peer.isPhone() || !d.route.tcp); !ok {
			return
		}
		saved = SavedCall{
			From: c.From, To: c.To, Profile: c.Profile, User: c.Peer.User, Address: d.route.to,
			CallID: string(d.callID), Local: d.local, Remote: d.remote, Target: d.target, Routes: d.routes, Sequence: d.sequence, RemoteSequence: c.remoteSequence,
			Session: n.session, KeyTag: n.session.keyTag, Floorless: n.floorless, SessionID: n.id, Version: n.version,
		}
		saved.Session.Key, saved.Session.OurKey = Key{}, Key{}
		for _, s := range n.streams {
			saved.Streams = append(saved.Streams, SavedStream{int(s.role), s.name})
		}
	})
	return saved, ok
}

// TakeOver continues a call that another agent saved, and moves it here by a re-INVITE. If the peer
// refuses that, the call ends as DialogLost. Changed says that it has moved.
func (a *Agent) TakeOver(peer Peer, saved SavedCall, local Media) (c *Call, err error) {
	if peer.User = saved.User; peer.isPhone() {
		peer.Address = saved.Address
	}
	d := dialog{
		route: routeTo(peer), address: a.sockets.addressSeenBy(peer), callID: sip.CallIDHeader(saved.CallID),
		local: saved.Local, remote: saved.Remote, target: saved.Target, routes: saved.Routes, sequence: saved.Sequence + sequenceLeap,
	}
	if !peer.TCP && saved.Address.Addr() == peer.Address.Addr() {
		d.route.to = saved.Address
	}
	c = a.newCall(d)
	c.From, c.To, c.Profile, c.phase, c.remoteSequence, c.moving = saved.From, saved.To, saved.Profile, confirmed, saved.RemoteSequence, true
	n := &c.negotiation
	n.session, n.floorless, n.id, n.version = saved.Session, saved.Floorless, saved.SessionID, saved.Version
	n.session.keyTag, n.described = saved.KeyTag, []byte{} // whatever is offered now is a new version
	for _, s := range saved.Streams {
		n.streams = append(n.streams, stream{role(s.Role), s.Name})
	}
	a.locked(func() {
		switch {
		case !slices.Contains(n.codecs, n.session.Codec) || !n.session.Known():
			err = errNoCommonCodec
		case peer.isPhone() && (a.phones == nil || a.phones.byUser[peer.User] == nil):
			err = errors.New("the phone has no account here")
		case a.closed || a.calls.get(d.key()) != nil || !a.calls.add(d.key(), c, peer, peer.callLimit()):
			err = errors.New("there is no room for the call")
		default:
			n.local, c.reinviteWanted = local, true
			c.reinviteIfWanted()
		}
	})
	return c, err
}

type savedRegistration struct {
	Address netip.AddrPort
	Contact sip.Uri
	Expires time.Time
}

func (r *registration) save() (saved []byte) {
	if r != nil && r.peer.connection == nil {
		saved, _ = json.Marshal(savedRegistration{r.peer.Address, *r.peer.contact, r.expires}) // plain data
	}
	return saved
}

// Reregister takes over a phone's registration with another agent, unless it has lapsed, is no longer
// allowed, or the phone has registered here.
func (a *Agent) Reregister(user string, saved []byte) {
	var r savedRegistration
	if json.Unmarshal(saved, &r) != nil || time.Until(r.Expires) <= 0 {
		return
	}
	a.locked(func() {
		if a.phones == nil {
			return
		}
		if p := a.phones.byUser[user]; p != nil && p.registration == nil && !p.line.TLS && p.line.admits(r.Address.Addr()) {
			peer := Peer{Address: r.Address, Line: p.line.Line, Codecs: p.line.Codecs, SRTP: p.line.SRTP, User: user, contact: &r.Contact}
			a.register(p, peer, min(time.Until(r.Expires), p.line.Registration))
		}
	})
}
