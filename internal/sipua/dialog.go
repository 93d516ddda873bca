package sipua

import (
	"crypto/rand"
	"encoding/hex"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

type dialogKey struct{ callID, localTag string }

// A dialog holds what every request of a call, or one request on its own, is built from. Its
// target and routes only fill in headers: messages always take the route to the peer.
type dialog struct {
	route    route
	address  netip.AddrPort // ours
	callID   sip.CallIDHeader
	local    sip.FromHeader
	remote   sip.ToHeader
	target   sip.Uri
	routes   []sip.Uri
	sequence uint32
}

func (a *Agent) dialogTo(peer Peer, from, to string) dialog {
	d := dialog{route: routeTo(peer), address: a.sockets.addressSeenBy(peer), callID: sip.CallIDHeader(newToken() + newToken())}
	d.target = uriOf(to, peer.Address)
	d.remote.Address = d.target
	if peer.contact != nil {
		d.target = *peer.contact
	}
	d.local.Address = uriOf(from, d.address)
	d.local.Params.Add("tag", newToken())
	return d
}

func (a *Agent) dialogFrom(t *serverTransaction) dialog {
	invite := t.request
	d := dialog{route: t.route, address: a.sockets.addressSeenBy(t.route.peer), callID: *invite.CallID()}
	d.local = invite.To().AsFrom()
	d.local.Params.Add("tag", t.tag)
	d.remote = sip.ToHeader{Address: invite.From().Address, Params: invite.From().Params}
	d.target = invite.From().Address
	d.retarget(invite.Contact())
	d.routes = recordedRoutes(invite)
	return d
}

// confirmedBy returns the dialog that a response to our INVITE establishes.
func (d dialog) confirmedBy(response *sip.Response) dialog {
	d.remote.Params = response.To().Params
	d.retarget(response.Contact())
	d.routes = recordedRoutes(response)
	slices.Reverse(d.routes)
	return d
}

func (d *dialog) key() dialogKey { return dialogKey{string(d.callID), tagOf(d.local.Params)} }

func (d *dialog) retarget(contact *sip.ContactHeader) {
	if contact != nil && !contact.Address.Wildcard {
		d.target = contact.Address
	}
}

func (d *dialog) next(method sip.RequestMethod) *sip.Request {
	d.sequence++
	return d.build(method, d.sequence, newBranch())
}

func (d *dialog) build(method sip.RequestMethod, sequence uint32, branch string) *sip.Request {
	request := sip.NewRequest(method, d.target)
	request.AppendHeader(&sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: d.route.transport(),
		Host: d.address.Addr().String(), Port: int(d.address.Port()),
		Params: sip.HeaderParams{{K: "branch", V: branch}, {K: "rport"}},
	})
	for _, uri := range d.routes {
		request.AppendHeader(&sip.RouteHeader{Address: uri})
	}
	// The request gets copies, since its transaction repeats it without the lock.
	hops, from, to, callID := sip.MaxForwardsHeader(70), d.local, d.remote, d.callID
	for _, h := range []sip.Header{&hops, &from, &to, &callID, &sip.CSeqHeader{SeqNo: sequence, MethodName: method}} {
		request.AppendHeader(h)
	}
	request.SetBody(nil)
	return request
}

func (d *dialog) contact() sip.Header {
	uri := uriOf(userOf(d.local.Address), d.address)
	if d.route.tcp {
		uri.UriParams.Add("transport", strings.ToLower(d.route.transport()))
	}
	return &sip.ContactHeader{Address: uri}
}

func recordedRoutes(message sip.Message) (uris []sip.Uri) {
	for _, h := range message.GetHeaders("Record-Route") {
		if recorded, ok := h.(*sip.RecordRouteHeader); ok {
			uris = append(uris, recorded.Address)
		}
	}
	return uris
}

func uriOf(user string, at netip.AddrPort) sip.Uri {
	return sip.Uri{Scheme: "sip", User: url.QueryEscape(user), Host: at.Addr().String(), Port: int(at.Port())}
}

func userOf(uri sip.Uri) string {
	user := uri.User
	if uri.Scheme == "tel" {
		user = strings.TrimPrefix(uri.String(), "tel:")
	}
	user, _, _ = strings.Cut(user, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		user = plain
	}
	return printable(user)
}

// callerOf believes a trunk's From, but not a phone's.
func callerOf(peer Peer, request *sip.Request) string {
	if peer.isPhone() {
		return peer.User
	}
	return userOf(request.From().Address)
}

func calleeOf(request *sip.Request) string {
	if user := userOf(request.Recipient); user != "" {
		return user
	}
	return userOf(request.To().Address)
}

func tagOf(params sip.HeaderParams) string {
	for _, p := range params {
		if strings.EqualFold(p.K, "tag") {
			return p.V
		}
	}
	return ""
}

func newToken() string {
	var random [8]byte
	_, _ = rand.Read(random[:]) // it never fails
	return hex.EncodeToString(random[:])
}

func newBranch() string { return sip.RFC3261BranchMagicCookie + newToken() }
