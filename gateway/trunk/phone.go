package trunk

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// phones are those of one line. The map never changes.
type phones map[switching.Number]*phone

// A phone is a radio to the core. It has a goroutine of its own, so no phone's text waits for another's.
type phone struct {
	line    *line
	number  switching.Number
	latest  atomic.Pointer[registration]
	arrived chan struct{}
	mailbox mailbox
}

type registration struct {
	lasts context.Context
	peer  sipua.Peer
}

// addPhones returns what the agent must know of them.
func (l *line) addPhones(configured config.Line) sipua.PhoneLine {
	settings, passwords := configured.Phones, map[string]string{}
	l.phones = phones{}
	for _, account := range settings.Accounts {
		l.phones[account.Number] = &phone{
			line: l, number: account.Number, arrived: make(chan struct{}, 1), mailbox: mailbox{filled: make(chan struct{}, 1)},
		}
		passwords[strconv.Itoa(int(account.Number))] = string(account.Password)
	}
	return sipua.PhoneLine{
		Line: l.peer.Line, Codecs: l.peer.Codecs, Passwords: passwords, Networks: settings.Networks,
		SHA256: settings.Digest == config.DigestSHA256, Registration: settings.Registration, TLS: settings.TLS, SRTP: settings.SRTP,
		Owns: func(user string) bool {
			return slices.ContainsFunc(configured.Numbers, func(r switching.Range) bool { return r.Contains(numberOfPhone(user)) })
		},
	}
}

// numberOfPhone returns zero for a user that is no number.
func numberOfPhone(user string) switching.Number {
	if number, err := strconv.ParseUint(user, 10, 24); err == nil {
		return switching.Number(number)
	}
	return 0
}

func (l *line) attachPhones() (err error) {
	var texts switching.TextHolder = phoneTexts{l}
	l.link, err = l.gateway.core.Attach(l.id, switching.Adapter{Name: "phones", Voice: l, Text: texts, Status: texts, VOX: true})
	if err != nil {
		return err
	}
	var table []switching.RadioReport
	for _, number := range slices.Sorted(maps.Keys(l.phones)) {
		table = append(table, l.phones[number].report(switching.RadioOff))
	}
	l.link.AddRadioTable(table)
	for _, p := range l.phones {
		l.gateway.running.Go(p.serve)
	}
	l.comeUp(l.gateway.open)
	return nil
}

func (g *Gateway) noteRegistration(lasts context.Context, peer sipua.Peer) {
	p := g.lineOf(peer).phones[numberOfPhone(peer.User)]
	p.latest.Store(&registration{lasts, peer})
	nudge(p.arrived)
}

func (all phones) locate(number switching.Number) (sipua.Peer, switching.Reason) {
	p := all[number]
	if p == nil {
		return sipua.Peer{}, switching.UnknownNumber
	}
	if r := p.registration(); r != nil {
		return r.peer, ""
	}
	return sipua.Peer{}, switching.Unreachable
}

// registration returns nil while the phone has none.
func (p *phone) registration() *registration {
	if r := p.latest.Load(); r != nil && r.lasts.Err() == nil {
		return r
	}
	return nil
}

func (p *phone) report(state switching.RadioState) switching.RadioReport {
	return switching.RadioReport{Number: p.number, State: state, BaseStation: switching.UnknownBaseStation}
}

// serve follows the phone's registrations until the gateway closes.
func (p *phone) serve() {
	g := p.line.gateway
	log := func(event string, fields ...zap.Field) {
		g.log.Info(event, append(fields, zap.Uint8("line", uint8(p.line.id)), zap.Uint32("number", uint32(p.number)))...)
	}
	for on := false; g.ready(); {
		switch r := p.registration(); {
		case r != nil:
			on = true
			p.line.link.UpdateRadio(p.report(switching.RadioOn))
			log("phone registered", zap.Stringer("address", r.peer.Address))
			p.sendTexts(r)
		case on:
			on = false
			p.line.link.UpdateRadio(p.report(switching.RadioOff))
			log("phone no longer registered")
		default:
			p.holdTexts(phoneAway, 0)
			select {
			case <-p.arrived:
			case <-g.open.Done():
			}
		}
	}
}
