package talk

import (
	"fmt"
	"net/netip"
	"time"
)

const (
	statusPeriod = 750 * time.Millisecond
	hurryPeriod  = 250 * time.Millisecond // for a status that is unanswered, and for hellos
	// doubt is the silence after which a terminal looks for another gateway.
	doubt = time.Second
	// After a long search, hellos slow down.
	longSearch, slowHello = 30 * time.Second, time.Second

	maxGateways = 8
)

// Config describes a terminal. Its functions must not call the terminal.
type Config struct {
	Number   uint32
	Key      string
	Gateways []netip.AddrPort

	Send     func(to netip.AddrPort, datagram []byte)
	OnText   func(Text)
	OnSpeech func(packet Speech, pcm []int16)
	// OnOutcome tells how far a text from Write, or an alarm from Raise, has got.
	OnOutcome func(id uint64, outcome Outcome, cause string)
}

// Terminal is the field's end of the protocol. It is not safe for concurrent use.
type Terminal struct {
	config Config
	identity

	session *session
	gateway netip.AddrPort
	next    nonce // the session that hellos propose

	heardAt, quietSince, helloAt, statusAt time.Time

	status Status
	view   View
	coder  Coder
	spoken uint16
	mail   mailbox
}

// NewTerminal returns a terminal that is looking for its gateway.
func NewTerminal(config Config) (*Terminal, error) {
	if len(config.Key) < ShortestKey {
		return nil, fmt.Errorf("a terminal's key needs at least %d characters", ShortestKey)
	}
	if len(config.Gateways) == 0 || len(config.Gateways) > maxGateways {
		return nil, fmt.Errorf("a terminal needs 1 to %d gateways, not %d", maxGateways, len(config.Gateways))
	}
	return &Terminal{
		config: config, identity: identity{config.Number, config.Key}, next: newNonce(),
		status: Status{Revision: NewID[uint32](), Battery: UnknownBattery},
	}, nil
}

// Attached reports whether a gateway has been heard lately.
func (t *Terminal) Attached(now time.Time) bool { return now.Sub(t.heardAt) < Absence }

// Tick sends what is due. Call it every 20 ms or so.
func (t *Terminal) Tick(now time.Time) {
	if t.quietSince.IsZero() {
		t.quietSince = now
	}
	quiet, pause := now.Sub(t.quietSince), hurryPeriod
	if quiet >= longSearch {
		pause = slowHello
	}
	if (t.session == nil || quiet >= doubt) && now.Sub(t.helloAt) >= pause {
		t.helloAt = now
		for _, gateway := range t.config.Gateways {
			t.config.Send(gateway, t.greeting(typeHello, t.next, nonce{}, nonce{}))
		}
	}
	if quiet >= Absence {
		t.dropCalls()
		return
	}
	if t.session == nil {
		return
	}
	if waited := now.Sub(t.statusAt); waited >= statusPeriod || waited >= hurryPeriod && !t.Settled() {
		t.statusAt = now
		t.send(&t.status)
	}
	t.sendMail(now)
}

func (t *Terminal) send(m Message) {
	if t.session != nil {
		t.config.Send(t.gateway, t.session.seal(encode(m)))
	}
}

// Receive takes a datagram. Its errors are of the type Fault.
func (t *Terminal) Receive(now time.Time, from netip.AddrPort, datagram []byte) error {
	if _, err := NumberOf(datagram); err != nil {
		return err
	}
	if datagram[0] == typeWelcome {
		return t.welcomed(now, from, datagram)
	}
	if t.session == nil {
		return ErrNotAuthentic
	}
	message, newest, err := t.session.open(datagram)
	if err != nil {
		return err
	}
	t.heardAt, t.quietSince = now, now
	switch m := message.(type) {
	case *View:
		if newest {
			t.follow(*m)
		}
	case *Speech:
		pcm, err := DecodeAudio(m.Audio)
		if err != nil {
			return err
		}
		t.config.OnSpeech(*m, pcm)
	case *Text:
		return t.takeText(m)
	case *Ack:
		t.takeAck(m)
	case *Receipt:
		t.takeReceipt(m)
	default:
		return ErrUnknownMessage
	}
	return nil
}

func (t *Terminal) welcomed(now time.Time, from netip.AddrPort, welcome []byte) error {
	// A welcome to an earlier proposal is no fault: hellos are repeated faster than a long path answers.
	if err := t.checkGreeting(welcome); err != nil || sessionOf(welcome) != t.next {
		return err
	}
	challenge, held := nonce(welcome[headerSize:]), nonce(welcome[headerSize+16:])
	if t.session == nil || t.session.id != held {
		t.session = t.newSession(typeUp, t.next, challenge)
		t.mail.hurry()
	}
	// A proposal serves once, or a replayed welcome would use the same keys and counters again.
	t.gateway, t.next, t.quietSince, t.statusAt = from, newNonce(), now, time.Time{}
	return nil
}

// Move sets the position that the terminal reports.
func (t *Terminal) Move(to Position) { t.status.Position = to }

// SetBattery sets the charge that it reports, in per cent.
func (t *Terminal) SetBattery(charge uint8) { t.status.Battery = charge }

// Report sends what its node knows of the mesh. Call it every few seconds.
func (t *Terminal) Report(survey Survey) {
	survey.Links = survey.Links[:min(len(survey.Links), MaxLinks)]
	t.send(&survey)
}
