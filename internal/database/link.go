package database

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	probeInterval = 250 * time.Millisecond
	probeLimit    = 2 * time.Second
)

// link is the way to PostgreSQL. A server that is frozen or cut off gives no error by itself, and a time
// limit on each query would also end the long ones. So one probe decides for all connections.
type link struct {
	settings *pgx.ConnConfig

	mu sync.Mutex
	// period lasts while the server answers. Its end closes every socket that was opened in it.
	period context.Context
	end    context.CancelCauseFunc
}

func newLink(settings *pgx.ConnConfig) *link {
	l := &link{settings: settings}
	l.period, l.end = context.WithCancelCause(context.Background())
	return l
}

func (l *link) present() context.Context {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.period
}

func (l *link) note(failure error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if failure != nil {
		l.end(unavailable(failure))
	} else if l.period.Err() != nil {
		l.period, l.end = context.WithCancelCause(context.Background())
	}
}

func (l *link) Driver() driver.Driver            { return l }
func (l *link) Open(string) (driver.Conn, error) { return nil, errors.ErrUnsupported }

// Close is called by the database's own, and ends whatever still waits for the server.
func (l *link) Close() error {
	l.note(errors.New("the database has been closed"))
	return nil
}

func (l *link) Connect(ctx context.Context) (driver.Conn, error) {
	period := l.present()
	conn, err := stdlib.GetConnector(*l.within(period)).Connect(ctx)
	switch {
	case err == nil:
		return session{conn.(*stdlib.Conn), period}, nil
	case period.Err() != nil:
		return nil, context.Cause(period)
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, unavailable(err)
}

// within returns settings whose sockets last no longer than a context.
func (l *link) within(life context.Context) *pgx.ConnConfig {
	settings := l.settings.Copy()
	settings.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if life.Err() != nil {
			return nil, life.Err()
		}
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(life, cancel)()
		conn, err := l.settings.DialFunc(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return socket{conn, context.AfterFunc(life, func() { conn.Close() })}, nil
	}
	return settings
}

type socket struct {
	net.Conn
	release func() bool
}

func (s socket) Close() error {
	s.release()
	return s.Conn.Close()
}

// Watch probes a cluster's database until the context ends. While the server does not answer, every use
// of the database fails at once as [Unavailable], also one that was already waiting.
func Watch(ctx context.Context, db *sql.DB) {
	l := db.Driver().(*link)
	for ctx.Err() == nil {
		answered, err := l.follow(ctx)
		// One connection may break by itself, so only the failure of a new one counts, or silence.
		if silent := errors.Is(err, context.DeadlineExceeded); ctx.Err() != nil {
			return
		} else if silent {
			l.note(fmt.Errorf("no answer in %v", probeLimit))
		} else if answered {
			continue
		} else {
			l.note(err)
		}
		pause(ctx, probeInterval)
	}
}

// follow probes on one connection until that fails.
func (l *link) follow(ctx context.Context) (answered bool, err error) {
	life, end := context.WithCancel(ctx)
	defer end()
	connecting, cancel := context.WithTimeout(life, max(probeLimit, l.settings.ConnectTimeout*time.Duration(1+len(l.settings.Fallbacks))))
	conn, err := pgx.ConnectConfig(connecting, l.within(life))
	if cancel(); err != nil {
		return false, err
	}
	defer conn.Close(life)
	for {
		asking, cancel := context.WithTimeout(life, probeLimit)
		err := conn.Ping(asking)
		if cancel(); err != nil {
			return answered, err
		}
		l.note(nil)
		answered = true
		pause(life, probeInterval)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// Outage says why a watched database cannot be reached, and is nil while it can.
func Outage(db *sql.DB) error {
	if l, shared := db.Driver().(*link); shared {
		return context.Cause(l.present())
	}
	return nil
}
