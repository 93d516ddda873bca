package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// A call that changed more recently than this before a crash is taken over as it was before.
	mirrorPause = 25 * time.Millisecond
	// Even with no news there is a write this often, which finds a Redis that has lost the copy.
	mirrorRefresh = time.Second
	// A copy that nobody has taken over in this time is of no use.
	mirrorLife    = 5 * time.Minute
	fieldsInWrite = 2_000
)

// The places of the hashes in mirrorKeys, as Lua counts.
const (
	callsHash = iota + 3
	trainsHash
	radiosHash
)

var (
	mirrorKeys = []string{leaseKeys[0], "crossline:mirror", "crossline:calls", "crossline:trains", "crossline:radios"}

	// instance, the last write's mark or "" to start afresh, this write's mark, life, then hash, field, value
	mirrorScript = redis.NewScript(`
		if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
		if ARGV[2] == '' then redis.call('UNLINK', KEYS[3], KEYS[4], KEYS[5])
		elseif redis.call('GET', KEYS[2]) ~= ARGV[2] then return 0 end
		for i = 5, #ARGV, 3 do
			local hash = KEYS[tonumber(ARGV[i])]
			if ARGV[i + 2] == '' then redis.call('HDEL', hash, ARGV[i + 1]) else redis.call('HSET', hash, ARGV[i + 1], ARGV[i + 2]) end
		end
		redis.call('SET', KEYS[2], ARGV[3])
		for i = 2, 5 do redis.call('PEXPIRE', KEYS[i], ARGV[4]) end
		return 1`)

	errCopyLost = errors.New("the lease or the last write is no longer in Redis")
)

// Mirror keeps a copy of a core's live state in Redis. Its methods have one caller at a time.
type Mirror struct {
	term *Term
	core *switching.Switch

	mark    string // of the last write; empty when everything must be written
	writes  uint64
	written time.Time
	cursor  switching.Cursor
	trains  map[switching.LineID]map[string]switching.Train
}

// Mirror returns a mirror that has written nothing.
func (t *Term) Mirror(core *switching.Switch) *Mirror { return &Mirror{term: t, core: core} }

// Calls returns those of the last active node, for [switching.Switch.Resume].
func (t *Term) Calls(ctx context.Context) map[string][]byte {
	calls := map[string][]byte{}
	t.scan(ctx, callsHash, func(name, value string) { calls[name] = []byte(value) })
	return calls
}

// scan gives what it can: a node without the copy is better than none.
func (t *Term) scan(ctx context.Context, hash int, take func(field, value string)) {
	entries := t.member.redis.HScan(ctx, mirrorKeys[hash-1], 0, "", fieldsInWrite).Iterator()
	var pair []string
	for entry := range entries.Vals(ctx) {
		if pair = append(pair, entry); len(pair) == 2 {
			take(pair[0], pair[1])
			pair = pair[:0]
		}
	}
	if err := entries.Err(); err != nil {
		t.member.faults.Report(0, "mirror_not_read", zap.Error(err))
	}
}

// Run takes over the last node's radios and trains, and then writes until the context ends.
func (m *Mirror) Run(ctx context.Context) {
	m.restorePresence(ctx)
	for ctx.Err() == nil {
		pause := mirrorPause
		// Without Redis, collecting the whole state again and again would only take time from the calls.
		if m.term.member.Status().Redis {
			if err := m.Write(ctx); err != nil && ctx.Err() == nil {
				m.term.member.faults.Report(0, "mirror_failed", zap.Error(err))
				pause = m.term.member.config.Lease / renewalsInLease
			}
		} else {
			m.mark = ""
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

func (m *Mirror) restorePresence(ctx context.Context) {
	var trains []switching.Train
	m.term.scan(ctx, trainsHash, func(_, value string) {
		var ofLine map[string]switching.Train
		_ = json.Unmarshal([]byte(value), &ofLine) // the line sends them again in any case
		for _, train := range ofLine {
			trains = append(trains, train)
		}
	})
	m.core.RestorePresence(nil, trains)
	var radios []switching.Radio
	m.term.scan(ctx, radiosHash, func(_, value string) {
		var v [6]int64
		if json.Unmarshal([]byte(value), &v) == nil {
			radios = append(radios, switching.Radio{Line: switching.LineID(v[1]), Updated: time.UnixMilli(v[5]), RadioReport: switching.RadioReport{
				Number: switching.Number(v[0]), State: switching.RadioState(v[2]), BaseStation: uint16(v[3]), Group: switching.Number(v[4]),
			}})
		}
		if len(radios) == fieldsInWrite { // so that calls never wait long for the core
			m.core.RestorePresence(radios, nil)
			radios = radios[:0]
		}
	})
	m.core.RestorePresence(radios, nil)
}

// Flush is a Write that makes sure of the copy even if nothing has changed, and repairs one that was lost.
func (m *Mirror) Flush(ctx context.Context) error {
	m.written = time.Time{}
	if err := m.Write(ctx); !errors.Is(err, errCopyLost) {
		return err
	}
	return m.Write(ctx)
}

// Write brings the copy up to date.
func (m *Mirror) Write(ctx context.Context) error {
	changes := m.presenceChanges()
	var fields []any
	for name, call := range m.core.ChangedCalls(m.mark == "") {
		fields = append(fields, callsHash, name, call)
	}
	calls := len(fields)
	fields = m.appendPresence(fields, changes)
	// Every call is in the first write, so that no crash leaves half of them.
	for size := calls + 3*fieldsInWrite; len(fields) > 0 || m.mark == "" || time.Since(m.written) > mirrorRefresh; size = 3 * fieldsInWrite {
		size = min(size, len(fields))
		m.writes++
		mark := fmt.Sprint(m.term.Epoch, "/", m.writes)
		args := append([]any{m.term.member.Status().Instance, m.mark, mark, mirrorLife.Milliseconds()}, fields[:size]...)
		done, err := mirrorScript.Run(ctx, m.term.member.redis, mirrorKeys, args...).Bool()
		if m.mark = ""; !done {
			return cmp.Or(err, errCopyLost)
		}
		m.mark, m.written, fields = mark, time.Now(), fields[size:]
	}
	return nil
}

// presenceChanges returns the events since the last write, or else the whole state.
func (m *Mirror) presenceChanges() (changes []switching.Change) {
	for last := m.core.Snapshot(0).Cursor; m.mark != "" && m.cursor.Sequence < last.Sequence; {
		events, err := m.core.Events(context.Background(), m.cursor)
		if err != nil {
			m.mark = ""
		}
		for _, event := range events {
			m.cursor, changes = event.Cursor, append(changes, event.Change)
		}
	}
	if m.mark != "" {
		return changes
	}
	state := m.core.Snapshot(switching.TrainTopic | switching.RadioTopic)
	m.cursor, m.trains = state.Cursor, map[switching.LineID]map[string]switching.Train{}
	return state.Changes()
}

func (m *Mirror) appendPresence(fields []any, changes []switching.Change) []any {
	moved := map[switching.LineID]bool{}
	for _, change := range changes {
		switch c := change.(type) {
		case switching.RadioChange:
			for _, r := range c {
				value := fmt.Sprintf("[%d,%d,%d,%d,%d,%d]", r.Number, r.Line, r.State, r.BaseStation, r.Group, r.Updated.UnixMilli())
				fields = append(fields, radiosHash, strconv.Itoa(int(r.Number)), value)
			}
		case switching.TrainChange:
			if moved[c.Line] = true; c.Whole || m.trains[c.Line] == nil {
				m.trains[c.Line] = map[string]switching.Train{}
			}
			for _, train := range c.Trains {
				m.trains[c.Line][train.Key] = train
			}
			for _, key := range c.Removed {
				delete(m.trains[c.Line], key)
			}
		}
	}
	for line := range moved {
		value, _ := json.Marshal(m.trains[line]) // plain data
		fields = append(fields, trainsHash, strconv.Itoa(int(line)), value)
	}
	return fields
}
