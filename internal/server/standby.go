package server

import (
	"context"
	"database/sql"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	standbyRetry    = 500 * time.Millisecond
	refreshInterval = 2 * time.Second
)

// Stores are what a standby has for searching and replaying. The accounts and the directory follow the
// database by themselves.
type Stores struct {
	// Core has no lines attached and keeps nothing. It holds the standby's own alarms.
	Core      *switching.Switch
	Accounts  *accounts.Store
	Directory *directory.Store
	Journal   *journal.Journal // only to be read
	Recorder  *recorder.Recorder
	Metrics   *prometheus.Registry
	DB        *sql.DB
}

// StandBy does a node's storage work while it is not active: it drains the spools, and seals and archives
// what earlier runs recorded. It keeps trying while PostgreSQL is away. Once the stores are open it calls
// serve, if that is set, which must return when its context ends.
//
// It returns nil soon after the context ends, and must have returned before [Start]. An error means that
// the data folder cannot be used.
func StandBy(ctx context.Context, site config.Site, log *zap.Logger, serve func(context.Context, Stores)) error {
	unlock, err := lockNode(site)
	if err != nil {
		return err
	}
	defer unlock()
	for reporter := faults.New("store", log, nil); ctx.Err() == nil; {
		s := newServer(site, log)
		if err := s.openStandby(ctx); err != nil {
			if s.Close(); ctx.Err() == nil {
				reporter.Report(0, "standby_not_open", zap.Error(err))
			}
			pause(ctx, standbyRetry)
			continue
		}
		if serve != nil {
			serve(ctx, Stores{s.Core, s.Accounts, s.Directory, s.journal, s.Recorder, s.Metrics, s.db})
		}
		<-ctx.Done()
		s.Close()
	}
	return nil
}

func (s *Server) openStandby(ctx context.Context) error {
	store, err := s.openStorage(ctx)
	if err != nil {
		return err
	}
	s.Core = switching.New(s.coreConfig(store.run))
	if err := s.openUsersAndDirectory(ctx, store.db); err != nil {
		return err
	}
	s.keepRefreshing("the directory", s.Directory.Refresh)
	return s.startRecorder(ctx, store, recorder.Options{Cluster: &recorder.Cluster{Standby: true}})
}

// keepRefreshing follows what other nodes write.
func (s *Server) keepRefreshing(name string, refresh func(context.Context) error) {
	s.run(name, func(ctx context.Context) error {
		for pause(ctx, refreshInterval); ctx.Err() == nil; pause(ctx, refreshInterval) {
			if err := refresh(ctx); err != nil && ctx.Err() == nil {
				s.storeFaults.Report(0, "database_read_failed", zap.Error(err))
			}
		}
		return nil
	})
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
