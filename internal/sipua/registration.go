package sipua

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
)

// A registration is where a phone is reached. It has one at most, so the latest wins.
type registration struct {
	peer    Peer
	expires time.Time
	timer   *time.Timer
	end     context.CancelFunc
}

func (a *Agent) receiveRegister(t *serverTransaction) {
	request, peer := t.request, t.route.peer
	p := a.phones.byUser[peer.User]
	if userOf(request.To().Address) != peer.User {
		a.refuse(t, Status{Code: 403, Reason: "not_its_number"}, errors.New("phone "+peer.User+" names another in To"))
		return
	}
	for _, header := range request.GetHeaders("Contact") {
		contact, isContact := header.(*sip.ContactHeader)
		if !isContact {
			continue
		}
		if lifetime := lifetimeOf(request, contact, p.line.Registration); lifetime > 0 && !contact.Address.Wildcard {
			peer.contact = &contact.Address
			a.register(p, peer, lifetime)
			break
		}
		// A phone that has been replaced must not take its successor's registration with it.
		if r := p.registration; r != nil && (contact.Address.Wildcard || r.peer.contact.String() == contact.Address.String()) {
			a.unregister(p, r)
		}
	}
	if keep := a.config.KeepRegistration; keep != nil {
		keep(peer.User, p.registration.save())
	}
	if r := p.registration; r != nil {
		seconds := strconv.Itoa(int(time.Until(r.expires).Round(time.Second).Seconds()))
		contact := &sip.ContactHeader{Address: *r.peer.contact, Params: sip.HeaderParams{{K: "expires", V: seconds}}}
		t.reply(Status{Code: 200}, contact, sip.NewHeader("Expires", seconds))
	} else {
		t.reply(Status{Code: 200})
	}
}

// lifetimeOf grants what is asked for, up to the longest. A bad value counts as none (RFC 3261, 20.19).
func lifetimeOf(request *sip.Request, contact *sip.ContactHeader, longest time.Duration) time.Duration {
	asked := headerValue(request, "Expires")
	for _, p := range contact.Params {
		if strings.EqualFold(p.K, "expires") {
			asked = p.V
		}
	}
	if seconds, err := strconv.ParseUint(asked, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, longest)
	}
	return longest
}

func (a *Agent) register(p *phone, peer Peer, lifetime time.Duration) {
	old := p.registration
	stays := old != nil && old.peer.Address == peer.Address && old.peer.connection == peer.connection && old.peer.contact.String() == peer.contact.String()
	if stays && old.timer.Stop() {
		old.timer.Reset(lifetime)
	} else {
		way := a.sockets.open
		if peer.connection != nil {
			way = peer.connection.alive
		}
		lasts, end := context.WithCancel(way)
		r := &registration{peer: peer, timer: time.AfterFunc(lifetime, end), end: end}
		context.AfterFunc(lasts, func() { a.locked(func() { a.unregister(p, r) }) })
		a.config.OnRegistration(lasts, peer)
		if old != nil {
			a.unregister(p, old)
		}
		p.registration = r
	}
	p.registration.expires, a.phones.registered[peer.Address] = time.Now().Add(lifetime), p
}

func (a *Agent) unregister(p *phone, r *registration) {
	r.timer.Stop()
	r.end()
	if p.registration != r {
		return
	}
	p.registration = nil
	if a.phones.registered[r.peer.Address] == p {
		delete(a.phones.registered, r.peer.Address)
	}
}
