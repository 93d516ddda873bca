package simline

import (
	"github.com/crossline-dispatch/crossline/internal/sipua"
)

var (
	statusDelivered = sipua.Status{Code: 200}
	statusUnknown   = sipua.Status{Code: 404, Reason: "unknown_number"}
	statusOff       = sipua.Status{Code: 480, Reason: "unreachable"}
	statusBusy      = sipua.Status{Code: 486, Reason: "busy"}
	statusNoChannel = sipua.Status{Code: 486, Reason: "no_channel"}
	statusNoText    = sipua.Status{Code: 501, Reason: "no_service"}
	statusFailed    = sipua.Status{Code: 503, Reason: "overloaded"}
)

func (l *Line) receiveCall(incoming *sipua.Call) {
	c, radio, refusal := l.admit(incoming)
	if c == nil {
		incoming.Hangup(refusal)
		return
	}
	if !c.Group {
		incoming.Ring()
		if radio.Manner == NeverAnswers || !sleep(c.life, radio.RingTime) {
			return
		}
	}
	incoming.Answer(c.local)
	c.connect()
	if !c.Group && l.config.OnAnswer != nil && c.isAnswered() {
		l.config.OnAnswer(c.life, c)
	}
}

func (l *Line) admit(incoming *sipua.Call) (*Call, Radio, sipua.Status) {
	l.mu.Lock()
	defer l.mu.Unlock()
	profile := incoming.Profile
	setup := Setup{
		From: parseNumber(incoming.From), To: parseNumber(incoming.To), Priority: profile.Priority, Emergency: profile.Emergency,
		Group: profile.Kind == sipua.Group,
	}
	setup.HalfDuplex = setup.Group || profile.HalfDuplex
	var radio Radio
	if known := l.radios[setup.To]; known != nil {
		radio = *known
	}
	switch {
	case l.life.Err() != nil:
		return nil, radio, statusFailed
	case l.channelsFull():
		return nil, radio, statusNoChannel
	case setup.Group:
	case radio.Number == 0:
		return nil, radio, statusUnknown
	case radio.Off:
		return nil, radio, statusOff
	case radio.Manner == Busy || l.callOf(radio.Number) != nil:
		return nil, radio, statusBusy
	}
	session := incoming.Session()
	c, err := l.newCall(setup, setup.To, session.Floor.IsValid() || !session.Known())
	if err != nil {
		return nil, radio, statusFailed
	}
	c.sip, c.Broadcast = incoming, profile.Broadcast
	l.start(c)
	return c, radio, sipua.Status{}
}
