package platform

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// Store keeps one line's records across a restart. Keys are short and ASCII, and values are JSON.
type Store interface {
	Load(ctx context.Context) (map[string][]byte, error)
	// Put stores a value, or deletes the key if it is nil. It never waits and never calls the
	// Platform. Changes are written in order.
	Put(key string, value []byte)
	// Sync returns once all that was put is durable, or when the context ends.
	Sync(ctx context.Context) error
}

// A crash may fall between any two puts. So parts and pieces are written before their owner and
// deleted after it, and those without an owner are dropped on loading. Keys sort by ID.
const lastIDKey = "last_id"

func senderKey(s *sender) string     { return fmt.Sprintf("sender/%010d", s.ID) }
func peerKey(p *peer) string         { return fmt.Sprintf("peer/%d", p.Card) }
func itemKey(it *item) string        { return fmt.Sprintf("item/%020d", it.ID) }
func partKey(it *item, i int) string { return fmt.Sprintf("part/%d/%d", it.ID, i) }
func assemblyKey(a *assembly) string { return fmt.Sprintf("file/%020d", a.ID) }

func pieceKey(a *assembly, number uint16) string { return fmt.Sprintf("piece/%d/%d", a.ID, number) }

func (m *machine) save(key string, record any) {
	value, err := json.Marshal(record)
	if err != nil { // a year of five digits
		m.fault("bad_record", zap.String("key", key), zap.Error(err))
		return
	}
	m.put(key, value)
}

func (m *machine) saveSender(s *sender) { m.save(senderKey(s), s) }
func (m *machine) saveItem(it *item)    { m.save(itemKey(it), it) }
func (m *machine) savePart(p *part)     { m.save(partKey(p.item, p.index), p) }

func (m *machine) savePeer(p *peer) {
	if !p.unlisted {
		m.save(peerKey(p), p)
	}
}

func (m *machine) deleteItem(it *item) {
	m.put(itemKey(it), nil)
	for i := range it.parts {
		m.put(partKey(it, i), nil)
	}
}

// loader takes records out of what the store gave.
type loader struct {
	*machine
	records map[string][]byte
}

func (l loader) take(key string, into any) bool {
	value, found := l.records[key]
	if !found {
		return false
	}
	if err := json.Unmarshal(value, into); err != nil {
		l.fault("bad_record", zap.String("key", key), zap.Error(err))
		return false
	}
	delete(l.records, key)
	return true
}

func (m *machine) restore(now time.Time, records map[string][]byte) {
	m.now = now
	l := loader{m, maps.Clone(records)}
	l.take(lastIDKey, &m.lastID)
	for _, key := range slices.Sorted(maps.Keys(records)) {
		switch table, _, _ := strings.Cut(key, "/"); table {
		case "sender":
			l.sender(key)
		case "peer":
			l.peer(key)
		case "item":
			l.item(key)
		case "file":
			l.assembly(key)
		}
	}
	for key := range l.records {
		m.put(key, nil)
	}
}

func (l loader) sender(key string) {
	s := &sender{attachedAt: l.now}
	if l.take(key, s) {
		if latest := l.now.Add(l.settings.AnswerWait); s.LastSent.After(latest) {
			s.LastSent = latest // the clock has been set back
		}
		s.Next %= wire.Numbers
		l.senders = append(l.senders, s)
	}
}

// peer starts the wait for a heartbeat afresh, since none could be heard while we were down.
func (l loader) peer(key string) {
	if p := (&peer{watchedSince: l.now}); l.take(key, p) {
		l.peers[p.Card] = p
	}
}

func (l loader) item(key string) {
	it := &item{}
	if !l.take(key, it) {
		return
	}
	whole := it.Parts >= 1 && it.Parts <= MaxFileParts
	for i := range min(max(it.Parts, 1), MaxFileParts) {
		p := &part{item: it, index: i}
		whole = l.take(partKey(it, i), p) && p.message() != nil && whole
		it.parts = append(it.parts, p)
	}
	l.items, l.lastID = append(l.items, it), max(l.lastID, it.ID)
	switch {
	case !whole:
		it.Stale = true
		l.fail(it, "bad_record")
	case !it.Final:
		it.describe()
		l.progress(it)
	default:
		it.describe()
	}
}

func (l loader) assembly(key string) {
	a := &assembly{pieces: map[uint16][]byte{}}
	if !l.take(key, a) {
		return
	}
	for number := range a.Parts {
		var piece []byte
		if l.take(pieceKey(a, number+1), &piece) {
			a.pieces[number+1] = piece
		}
	}
	if len(a.pieces) < int(a.Parts) {
		a.Completer = nil
	} else if a.Completer == nil {
		a.Completer = &envelope{Card: a.Card, Hash: uint32(a.ID)} // the crash fell just after the last piece
	}
	l.assemblies, l.lastID = append(l.assemblies, a), max(l.lastID, a.ID)
}
