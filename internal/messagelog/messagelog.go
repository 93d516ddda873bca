// Package messagelog stores short data messages, so that held ones survive a restart and old ones
// can be listed.
package messagelog

import (
	"context"
	"database/sql"
	"encoding/json"
	"math"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxUnwritten = 100_000
	retryPause   = 500 * time.Millisecond
)

// Log is the core's [switching.Keeper]. It writes behind the core, in batches.
type Log struct {
	db     *sql.DB
	faults *faults.Reporter
	wanted chan struct{}

	mu   sync.Mutex
	next *batch
	// written is closed once everything kept so far is on disk.
	written chan struct{}
}

type batch struct {
	messages map[switching.ID]switching.Message
	written  chan struct{}
}

// New returns a log that writes while [Log.Run] runs.
func New(db *sql.DB, reporter *faults.Reporter) *Log {
	l := &Log{db: db, faults: reporter, wanted: make(chan struct{}, 1), written: make(chan struct{})}
	close(l.written)
	return l
}

// Keep implements [switching.Keeper].
func (l *Log) Keep(m switching.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.next == nil {
		l.next = &batch{map[switching.ID]switching.Message{}, make(chan struct{})}
		l.written = l.next.written
	}
	if _, known := l.next.messages[m.ID]; !known && len(l.next.messages) >= maxUnwritten {
		l.faults.Report(uint8(m.Line), "message_not_stored", zap.Stringer("message", m.ID))
		return
	}
	l.next.messages[m.ID] = m
	select {
	case l.wanted <- struct{}{}:
	default:
	}
}

// Sync waits until every message kept so far is on disk.
func (l *Log) Sync(ctx context.Context) error {
	l.mu.Lock()
	written := l.written
	l.mu.Unlock()
	select {
	case <-written:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Run writes until the context ends. Call [Log.Sync] first to lose nothing.
func (l *Log) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wanted:
		}
		l.mu.Lock()
		b := l.next
		l.next = nil
		l.mu.Unlock()
		if b == nil {
			continue
		}
		for err := l.write(ctx, b); err != nil; err = l.write(ctx, b) {
			l.faults.Report(0, "database_write_failed", zap.Error(err))
			select {
			case <-ctx.Done():
				return
			case <-time.After(retryPause):
			}
		}
		close(b.written)
	}
}

func (l *Log) write(ctx context.Context, b *batch) error {
	return database.Write(ctx, l.db, func(tx *sql.Tx) error {
		put, err := tx.PrepareContext(ctx, `INSERT INTO messages (id, created, settled, message) VALUES ($1, $2, $3, $4)
			ON CONFLICT (id) DO UPDATE SET settled = excluded.settled, message = excluded.message`)
		if err != nil {
			return err
		}
		defer put.Close()
		for _, m := range b.messages {
			document, err := json.Marshal(toRecord(m))
			if err != nil {
				return err
			}
			if _, err := put.ExecContext(ctx, int64(m.ID), m.Created.UnixMilli(), m.Settled(), string(document)); err != nil {
				return err
			}
		}
		return nil
	})
}

// Unsettled returns what the core must take back after a restart, oldest first.
func (l *Log) Unsettled(ctx context.Context) ([]switching.Message, error) {
	return l.query(ctx, `SELECT id, message FROM messages WHERE NOT settled ORDER BY id`)
}

// Before returns the newest messages with a lower id, newest first. Zero means from the newest.
func (l *Log) Before(ctx context.Context, id switching.ID, limit int) ([]switching.Message, error) {
	if id == 0 {
		id = math.MaxInt64
	}
	return l.query(ctx, `SELECT id, message FROM messages WHERE id < $1 ORDER BY id DESC LIMIT $2`, int64(id), limit)
}

// Find returns the message with an id, in a list that is empty if there is none.
func (l *Log) Find(ctx context.Context, id switching.ID) ([]switching.Message, error) {
	return l.query(ctx, `SELECT id, message FROM messages WHERE id = $1`, int64(id))
}

func (l *Log) query(ctx context.Context, query string, args ...any) (messages []switching.Message, err error) {
	err = database.Each(ctx, l.db, func(rows *sql.Rows) error {
		var id switching.ID
		var document []byte
		var r record
		if err := rows.Scan(&id, &document); err != nil {
			return err
		}
		if err := json.Unmarshal(document, &r); err != nil {
			return err
		}
		messages = append(messages, r.message(id))
		return nil
	}, query, args...)
	return messages, err
}
