package beidou

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/switching"
)

// For this long after a card's emergency, whatever is sent to it goes first.
const emergencyPriority = 30 * time.Minute

type line struct {
	*Gateway
	id       switching.LineID
	settings config.BeiDou
	cards    atomic.Pointer[cardList]
	link     *switching.Link
	platform *platform.Platform
	errands  field.Errands
	files    *files

	state       sync.Mutex // never held while calling the core
	texts       map[switching.ID]map[uint32]platform.Item
	emergencies map[uint32]time.Time
}

type cardList struct {
	numbers   map[uint32]switching.Number
	cards     map[switching.Number]uint32
	deliverTo switching.Number
}

// loadLine reads what the line has stored, and changes nothing.
func (g *Gateway) loadLine(configured config.Line) (_ *line, err error) {
	l := &line{
		Gateway: g, id: configured.ID, settings: configured.BeiDou, errands: field.NewErrands(),
		texts: map[switching.ID]map[uint32]platform.Item{}, emergencies: map[uint32]time.Time{},
	}
	if l.files, err = openFiles(g.open, g.config.Journal.Shelf(fmt.Sprint("beidou files ", l.id))); err != nil {
		return nil, err
	}
	s := l.settings
	settings := platform.Settings{
		Interval: s.Interval, Level: s.Level, Frequency: uint8(s.Frequency), Confirm: s.Confirm, ReceiptWait: s.ReceiptWait, Tries: s.Tries,
		Broadcast: uint32(s.Broadcast), HeartbeatPeriod: s.Heartbeat,
	}
	copy(settings.LevelBits[:], s.LevelBits)
	l.platform, err = platform.New(g.open, platform.Options{
		Terminals: configured.Terminals, Settings: settings, Store: g.config.Journal.Shelf(fmt.Sprint("beidou ", l.id)), Line: uint8(l.id), Faults: g.faults,
		Muted:   g.config.Muted,
		Listed:  func(card uint32) bool { return l.numberOf(card) != 0 },
		Receive: l.receive, ItemChanged: l.itemChanged, TerminalChanged: l.transmitterChanged, HeartbeatChanged: l.heartbeatChanged,
	})
	return l, err
}

func (l *line) start(configured config.Line) (err error) {
	if l.link, err = l.config.Core.Attach(l.id, switching.Adapter{Name: "beidou", Text: l, NoVoice: "BeiDou has only short messages"}); err != nil {
		return err
	}
	l.setCards(configured)
	l.resumeTexts()
	l.running.Go(func() { l.platform.Run(l.open) })
	l.running.Go(func() { l.errands.Run(l.open) })
	return nil
}

func (l *line) setCards(configured config.Line) {
	list := &cardList{map[uint32]switching.Number{}, map[switching.Number]uint32{}, configured.DeliverTo}
	for _, c := range configured.Cards {
		list.numbers[uint32(c.Card)], list.cards[c.Number] = c.Number, uint32(c.Card)
		l.link.UpdateTerminal(switching.TerminalReport{Number: c.Number, Address: addressOf(uint32(c.Card))})
	}
	l.cards.Store(list)
	l.link.RetainTerminals(func(n switching.Number) bool { return list.cards[n] != 0 })
}

func addressOf(card uint32) string { return fmt.Sprint("card ", card) }

// numberOf returns zero for an unlisted card.
func (l *line) numberOf(card uint32) switching.Number { return l.cards.Load().numbers[card] }

// request fills in what depends on the card.
func (l *line) request(card uint32, r platform.Request) platform.Request {
	l.state.Lock()
	defer l.state.Unlock()
	if r.Card = card; time.Since(l.emergencies[card]) < emergencyPriority && r.File == nil {
		r.Urgency = platform.Emergency
	}
	r.WantsReceipt = r.WantsReceipt && card != uint32(l.settings.Broadcast)
	return r
}

func (l *line) transmitterChanged(changed platform.Terminal) {
	all := l.platform.Terminals()
	if slices.ContainsFunc(all, func(t platform.Terminal) bool { return t.Up }) {
		l.link.Up()
	} else {
		var causes []string
		for _, t := range all {
			causes = append(causes, t.Address+": "+t.Cause)
		}
		l.link.Down(strings.Join(causes, "; "))
	}
	// With only one, the link's own alarm says it all.
	l.alarmIf(!changed.Up && len(all) > 1, fmt.Sprintf("transmitter_down:%d:%s", l.id, changed.Address), switching.Minor,
		fmt.Sprintf("the BeiDou terminal at %s cannot send: %s", changed.Address, changed.Cause))
}

func (l *line) heartbeatChanged(peer platform.Peer) {
	number := l.numberOf(peer.Card)
	if peer.HeartbeatMissed && number != 0 {
		l.link.UpdateTerminal(switching.TerminalReport{Number: number, State: switching.RadioOff})
	}
	l.alarmIf(peer.HeartbeatMissed, fmt.Sprint("heartbeat_missed:", peer.Card), switching.Major,
		fmt.Sprintf("%s has missed its heartbeat, which is due every %v", l.describe(peer.Card), peer.HeartbeatPeriod))
}

func (l *line) describe(card uint32) string {
	return fmt.Sprintf("%d (card %d)", l.numberOf(card), card)
}

func (l *line) alarmIf(holds bool, condition string, severity switching.Severity, text string) {
	if holds {
		l.config.Core.RaiseAlarm(switching.Alarm{Condition: condition, Line: l.id, Severity: severity, Text: text})
	} else {
		l.config.Core.ClearCondition(condition)
	}
}
