package mesh

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	storeWait  = 3 * time.Second
	maxStoring = 4 // for each terminal

	terminalPrefix, parcelPrefix = "terminal ", "text "
)

// record is what a terminal must find unchanged after a restart or a failover.
type record struct {
	Group switching.Number
	// A terminal repeats only its latest text and alarm, so one answer to each is enough to know a repeat.
	TextAck, AlarmAck talk.Ack
	Receipts          []talk.Receipt
}

func (t *terminal) shelfName() string { return fmt.Sprint(terminalPrefix, t.Number) }
func (p *parcel) shelfName() string   { return parcelPrefix + p.ID.String() }

func (l *line) save(t *terminal) { l.put(t.shelfName(), t.record) }

func (l *line) put(name string, value any) {
	encoded, _ := json.Marshal(value) // plain data
	l.shelf.Put(name, encoded)
}

func (l *line) restore(stored map[string][]byte) {
	l.groups = l.config.Groups(l.id)
	var parcels []*parcel
	for name, value := range stored {
		var number switching.Number
		var err error
		if strings.HasPrefix(name, parcelPrefix) {
			parcels = append(parcels, &parcel{})
			err = json.Unmarshal(value, parcels[len(parcels)-1])
		} else if _, err = fmt.Sscanf(name, terminalPrefix+"%d", &number); l.terminals[number] != nil {
			err = json.Unmarshal(value, &l.terminals[number].record)
		} else {
			l.shelf.Put(name, nil)
		}
		if err != nil {
			l.fault("unreadable_state", zap.String("name", name), zap.Error(err))
			l.shelf.Put(name, nil)
		}
	}
	slices.SortFunc(parcels, func(a, b *parcel) int { return cmp.Compare(a.ID, b.ID) })
	for _, p := range parcels {
		l.post(p)
	}
}

// acknowledge answers a text or an alarm once it is on disk. If that takes too long the answer says so,
// since a broken database must not hold up a team's next words.
func (l *line) acknowledge(t *terminal, ack talk.Ack) {
	if ack.Outcome == talk.Failed {
		l.send(t, &ack)
		return
	}
	if t.storing[ack.ID] || len(t.storing) >= maxStoring {
		return
	}
	t.storing[ack.ID] = true
	l.running.Go(func() {
		bounded, cancel := context.WithTimeout(l.open, storeWait)
		defer cancel()
		err := l.shelf.Sync(bounded)
		l.await(func() {
			if delete(t.storing, ack.ID); l.open.Err() != nil {
				return
			}
			if err != nil {
				ack.Outcome = talk.Routed
				l.fault("not_stored", t.field(), zap.Error(err))
			}
			l.send(t, &ack)
		})
	})
}
