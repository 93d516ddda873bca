package beidou

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

// resumeTexts notes the texts that outlived a restart in the queue, since the core offers them again.
func (l *line) resumeTexts() {
	for _, item := range l.platform.Outbox() {
		if id := idIn(item, textMark); id != 0 {
			if m, known := l.config.Core.Message(id); known && !m.Settled() {
				l.noteText(id, item)
			}
		}
	}
}

// SendText implements [switching.Text].
func (l *line) SendText(m switching.Message) bool {
	return l.errands.Add(func() {
		l.ordering.Lock()
		defer l.ordering.Unlock()
		l.state.Lock()
		queued := l.texts[m.ID] != nil
		l.state.Unlock()
		var err error
		if !queued {
			err = l.queueText(m)
		}
		if err != nil {
			l.link.TextResult(m.ID, switching.Failed, err.Error())
		} else {
			l.reportText(m.ID)
		}
	})
}

// SendReceipt implements [switching.Text]. A team's receipt went when its text was taken.
func (*line) SendReceipt(switching.Message, switching.Receipt) bool { return true }

// queueText fails only if no card can be sent to.
func (l *line) queueText(m switching.Message) error {
	list := l.cards.Load()
	cards := []uint32{list.cards[m.To]}
	switch {
	case m.IsGroup && l.settings.Broadcast != 0:
		cards[0] = uint32(l.settings.Broadcast)
	case m.IsGroup && len(list.numbers) > 0:
		cards = slices.Sorted(maps.Keys(list.numbers))
	case cards[0] == 0:
		return fmt.Errorf("no card is listed for %d", m.To)
	}
	text := &wire.TaskMessage{Task: l.presentTask(m.To), Text: m.Text}
	for _, card := range cards {
		item, err := l.platform.Send(l.request(card, platform.Request{Message: text, WantsReceipt: true, Reference: textMark + m.ID.String(), Expires: m.Expires}))
		if err != nil {
			item = platform.Item{Card: card, State: platform.Failed, Final: true, Cause: err.Error()}
		}
		l.noteText(m.ID, item)
	}
	return nil
}

func (l *line) noteText(id switching.ID, item platform.Item) {
	l.state.Lock()
	defer l.state.Unlock()
	if l.texts[id] == nil {
		l.texts[id] = map[uint32]platform.Item{}
	}
	l.texts[id][item.Card] = item
}

// reportText gives a group's text a result only when every card has one.
func (l *line) reportText(id switching.ID) {
	l.state.Lock()
	items := slices.SortedFunc(maps.Values(l.texts[id]), func(a, b platform.Item) int { return int(a.Card) - int(b.Card) })
	open := slices.IndexFunc(items, func(item platform.Item) bool { return !item.Final })
	if open < 0 {
		delete(l.texts, id)
	}
	l.state.Unlock()
	if open >= 0 {
		waits := ""
		if items[open].State == platform.Queued {
			waits = "in the BeiDou send queue" + l.expectation(items[open])
		}
		l.link.TextWaits(id, waits)
		return
	}
	var outcomes []field.Outcome
	for _, item := range items {
		state, detail := outcomeOf(item)
		outcomes = append(outcomes, field.Outcome{Terminal: l.numberOf(item.Card), State: state, Detail: detail})
	}
	field.Conclude(l.link, id, outcomes)
}

func (l *line) expectation(item platform.Item) string {
	if item.Expected.IsZero() {
		return ""
	}
	return ", expected to go at " + item.Expected.In(l.config.Zone).Format(time.TimeOnly)
}
