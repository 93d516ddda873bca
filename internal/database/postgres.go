package database

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/switching"
)

// Unavailable is the reason for refusing what needs PostgreSQL while that cannot be reached.
const Unavailable switching.Reason = "database_unavailable"

const (
	connectLimit = 3 * time.Second
	// A node that freezes or is cut off within a write holds its locks for no longer than this.
	limitIdleWrite = `SET LOCAL idle_in_transaction_session_timeout = '3s'`
)

// Keys of PostgreSQL's advisory locks.
const (
	schemaLock = 0x584c0001 + iota
	turnLock
)

// OpenShared opens a cluster's PostgreSQL database, and makes its tables if need be.
func OpenShared(ctx context.Context, url string) (*sql.DB, error) {
	return openShared(ctx, url, migrate)
}

// OpenSiteToRead opens a site's database, of either kind, and leaves its schema as it is.
func OpenSiteToRead(ctx context.Context, site config.Site) (*sql.DB, error) {
	if site.Cluster == nil {
		return OpenToRead(ctx, site.DataDir)
	}
	return openShared(ctx, string(site.Cluster.Postgres), func(context.Context, *sql.DB) error { return nil })
}

func openShared(ctx context.Context, url string, prepare func(context.Context, *sql.DB) error) (*sql.DB, error) {
	settings, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err // it leaves out the password
	}
	settings.ConnectTimeout = cmp.Or(settings.ConnectTimeout, connectLimit)
	// Compiling a search takes longer than running it.
	settings.RuntimeParams["jit"], settings.RuntimeParams["application_name"] = "off", "crossline"
	db := sql.OpenDB(newLink(settings))
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	if err = db.PingContext(ctx); err == nil {
		err = prepare(ctx, db)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// IsShared reports whether a database is a cluster's.
func IsShared(db *sql.DB) bool {
	_, shared := db.Driver().(*link)
	return shared
}

func unavailable(cause error) error {
	return &switching.Refusal{Reason: Unavailable, Detail: fmt.Sprintf("this needs PostgreSQL, which cannot be reached just now (%v)", cause)}
}

// session makes a connection to PostgreSQL behave as the stores expect of SQLite.
type session struct {
	*stdlib.Conn
	period context.Context // ends when the server is found to be lost
}

// explain turns the errors of a broken connection into one refusal.
func (s session) explain(ctx context.Context, err error) error {
	switch {
	case err == nil || ctx.Err() != nil:
		return err
	case s.period.Err() != nil:
		return context.Cause(s.period)
	case s.Conn.Conn().IsClosed():
		if errors.Is(err, driver.ErrBadConn) { // nothing was sent, so another connection may be tried
			return errors.Join(unavailable(errors.New("the connection was lost")), err)
		}
		return unavailable(err)
	}
	return err
}

func (s session) ResetSession(ctx context.Context) error {
	if s.period.Err() != nil {
		return driver.ErrBadConn
	}
	return s.Conn.ResetSession(ctx)
}

// CheckNamedValue replaces what PostgreSQL's text cannot hold, so that looking for it finds nothing.
func (s session) CheckNamedValue(argument *driver.NamedValue) (err error) {
	argument.Value, err = driver.DefaultParameterConverter.ConvertValue(argument.Value)
	if text, isText := argument.Value.(string); isText {
		argument.Value = strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
	}
	return err
}

func (s session) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := s.Conn.ExecContext(ctx, query, args)
	return result, s.explain(ctx, err)
}

func (s session) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	rows, err := s.Conn.QueryContext(ctx, query, args)
	return rows, s.explain(ctx, err)
}

// BeginTx gives a reader one moment's view.
func (s session) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if options.ReadOnly {
		options.Isolation = driver.IsolationLevel(sql.LevelRepeatableRead)
	}
	tx, err := s.Conn.BeginTx(ctx, options)
	if err != nil && ctx.Err() == nil && pgconn.SafeToRetry(err) {
		err = driver.ErrBadConn
	}
	return transaction{tx, s, ctx}, s.explain(ctx, err)
}

// PrepareContext asks nothing of the server, since pgx keeps each connection's statements prepared.
func (s session) PrepareContext(_ context.Context, query string) (driver.Stmt, error) {
	return statement{s, query}, nil
}

type transaction struct {
	driver.Tx
	session session
	ctx     context.Context
}

func (t transaction) Commit() error { return t.session.explain(t.ctx, t.Tx.Commit()) }

type statement struct {
	session session
	query   string
}

func (statement) Close() error                               { return nil }
func (statement) NumInput() int                              { return -1 }
func (statement) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (statement) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }

func (s statement) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.session.ExecContext(ctx, s.query, args)
}

func (s statement) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.session.QueryContext(ctx, s.query, args)
}
