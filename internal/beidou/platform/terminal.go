package platform

import (
	"cmp"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/sentence"
)

const (
	// The card is asked for this often, which shows both a changed card and a dead terminal.
	pollPeriod = time.Minute
	maxSilence = 3 * pollPeriod
	maxSenders = 64

	notYetOpened = "not yet opened"
)

// Terminal is the state of one of the platform's own terminals.
type Terminal struct {
	Address string
	Up      bool
	Cause   string // why it is not up

	Card     uint32 // 0 if not known
	Interval time.Duration
	Level    int
	Limit    int       // bytes in a frame
	NextSend time.Time // the earliest; it may be past

	Beams  int // in view at the last report
	Signal int // C/N0 of the best, in dB-Hz

	Refusal   string // the last, as a sentence.Reason names it
	RefusedAt time.Time
}

// sender is what belongs to a card, and follows it to another port.
type sender struct {
	ID       int
	Card     uint32
	Address  string // where it was last
	Interval time.Duration
	Level    int
	Next     uint16
	// LastSent is the latest moment at which it may have transmitted.
	LastSent time.Time

	attachedAt time.Time
}

type terminal struct {
	index    int
	address  string
	closedBy string  // why the port is not open, or ""
	sender   *sender // nil until the card is known or has been waited for

	openedAt, polledAt, heardAt time.Time
	tellsCard                   bool // so its silence means something
	ignoring                    bool // it left a send unanswered
	noCard                      bool

	flight    *flight
	hold      time.Time // after a refusal
	refusal   string
	refusedAt time.Time
	refusing  bool

	beams, signal int
	told          Terminal
}

func (m *machine) opened(t *terminal) {
	*t = terminal{
		index: t.index, address: t.address, openedAt: m.now,
		hold: t.hold, refusal: t.refusal, refusedAt: t.refusedAt, told: t.told,
	}
}

func (m *machine) closed(t *terminal, cause error) {
	m.fault("terminal_down", zap.String("terminal", t.address), zap.Error(cause))
	t.closedBy, t.sender, t.flight, t.beams, t.signal = cause.Error(), nil, t.flight.abandon(), 0, 0
}

// heard takes a sentence other than a message.
func (m *machine) heard(t *terminal, s sentence.Sentence) {
	switch s := s.(type) {
	case sentence.Send, sentence.CardQuery:
		return // an echo of our own
	case sentence.Card:
		t.tellsCard, t.ignoring, t.noCard = true, false, s.Number == 0
		if !t.noCard {
			m.attach(t, s)
		}
	case sentence.Outcome:
		if s.Command == "TCQ" {
			t.ignoring = false
			m.answered(t, s)
		}
	case sentence.Signal:
		t.beams, t.signal = len(s.Beams), 0
		for _, beam := range s.Beams {
			t.signal = max(t.signal, beam.Strength)
		}
	}
	t.heardAt = m.now
}

// attach finds the card's record. A terminal that does not tell its card has the one last seen there.
func (m *machine) attach(t *terminal, card sentence.Card) {
	i := slices.IndexFunc(m.senders, func(s *sender) bool { return card.Number != 0 && s.Card == card.Number })
	if i < 0 {
		i = slices.IndexFunc(m.senders, func(s *sender) bool { return s.Address == t.address && (card.Number == 0 || s.Card == 0) })
	}
	if i < 0 {
		m.addSender()
		i = len(m.senders) - 1
	}
	s := m.senders[i]
	t.sender, s.attachedAt = s, m.now
	before := *s
	s.Address = t.address
	if card.Number != 0 {
		s.Card, s.Interval, s.Level = card.Number, card.Interval, card.Level
	}
	for _, other := range m.senders {
		if other != s && other.Address == t.address {
			other.Address = ""
			m.saveSender(other)
		}
	}
	if *s != before {
		m.saveSender(s)
	}
}

func (m *machine) addSender() {
	id := 1
	if len(m.senders) > 0 {
		id = m.senders[len(m.senders)-1].ID + 1
	}
	if i := slices.IndexFunc(m.senders, func(s *sender) bool { return s.Address == "" }); i >= 0 && len(m.senders) >= maxSenders {
		m.put(senderKey(m.senders[i]), nil)
		m.senders = slices.Delete(m.senders, i, i+1)
	}
	m.senders = append(m.senders, &sender{ID: id})
}

// tend runs a terminal's timers.
func (m *machine) tend(t *terminal) []command {
	if t.closedBy != "" {
		return nil
	}
	if t.sender == nil && !t.noCard && m.now.Sub(t.openedAt) >= m.settings.AnswerWait {
		m.fault("card_not_told", zap.String("terminal", t.address))
		m.attach(t, sentence.Card{})
	}
	if t.usable() {
		t.sender.attachedAt = m.now
	}
	if t.flight != nil && !m.now.Before(t.flight.deadline) {
		m.fault("terminal_silent", zap.String("terminal", t.address))
		t.flight, t.ignoring, t.polledAt = t.flight.abandon(), true, time.Time{}
	}
	if t.tellsCard && m.now.Sub(t.heardAt) > maxSilence {
		t.tellsCard, t.ignoring = false, true
		return []command{{terminal: t.index}}
	}
	if t.flight != nil || m.now.Sub(t.polledAt) < pollPeriod {
		return nil
	}
	t.polledAt = m.now
	return []command{{t.index, sentence.Format(sentence.CardQuery{}), m.now.Add(m.settings.AnswerWait), false}}
}

// usable terminals may be given a frame; those that are not sound get one only for want of better.
func (t *terminal) usable() bool { return t.sender != nil && !t.noCard }
func (t *terminal) sound() bool  { return t.trouble() == "" && !t.refusing }

// starting says that it is not yet known whether the terminal works, which is no news.
func (t *terminal) starting() bool {
	return t.closedBy == notYetOpened || t.closedBy == "" && t.sender == nil && !t.noCard
}

func (t *terminal) trouble() string {
	switch {
	case t.closedBy != "":
		return t.closedBy
	case t.noCard:
		return "it has no card"
	case t.sender == nil:
		return "waiting for its card"
	case t.heardAt.IsZero() || t.ignoring:
		return "it does not answer"
	}
	return ""
}

// card returns the terminal's sender or, while it has none, the last that it had.
func (m *machine) card(t *terminal) sender {
	if t.sender != nil {
		return *t.sender
	}
	if i := slices.IndexFunc(m.senders, func(s *sender) bool { return s.Address == t.address }); i >= 0 {
		return *m.senders[i]
	}
	return sender{}
}

func (m *machine) status(t *terminal) Terminal {
	s := m.card(t)
	status := Terminal{
		Address: t.address, Up: t.trouble() == "", Cause: t.trouble(),
		Card: s.Card, Interval: cmp.Or(s.Interval, m.settings.Interval), Level: s.Level, NextSend: t.hold,
		Beams: t.beams, Signal: t.signal, Refusal: t.refusal, RefusedAt: t.refusedAt,
	}
	if s.Level < 1 || s.Level > len(m.settings.LevelBits) {
		status.Level = m.settings.Level
	}
	status.Limit = m.settings.LevelBits[status.Level-1] / 8
	if !s.LastSent.IsZero() {
		// The margin covers a terminal whose clock is slower than ours.
		status.NextSend = later(t.hold, s.LastSent.Add(status.Interval+status.Interval/100))
	}
	return status
}

// limit is the longest frame that a sound terminal takes or, if none is sound, that any does.
func (m *machine) limit() int {
	var ofSound, ofAny int
	for _, t := range m.terminals {
		limit := m.status(t).Limit
		if ofAny = max(ofAny, limit); t.sound() {
			ofSound = max(ofSound, limit)
		}
	}
	return cmp.Or(ofSound, ofAny)
}

// commonLimit is the longest frame that every terminal takes.
func (m *machine) commonLimit() int {
	limit := m.limit()
	for _, t := range m.terminals {
		limit = min(limit, m.status(t).Limit)
	}
	return limit
}

// pace is the interval expected of a team's card: our slowest, and no shorter than the default.
func (m *machine) pace() time.Duration {
	pace := m.settings.Interval
	for _, t := range m.terminals {
		pace = max(pace, m.card(t).Interval)
	}
	return pace
}
