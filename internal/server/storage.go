package server

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/runclock"
	"github.com/crossline-dispatch/crossline/internal/spool"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// How many of the journal's newest entries, of each kind, are looked for in the records after a takeover.
const entriesMadeUp = 200

// storage is what the parts of one run share.
type storage struct {
	db    *sql.DB
	clock *runclock.Clock
	run   uint32
}

func (s *Server) startCore(ctx context.Context) error {
	unlock, err := lockNode(s.site)
	if err != nil {
		return err
	}
	s.onStop(unlock)
	store, err := s.openStorage(ctx)
	if err != nil {
		return err
	}
	s.run("the journal", func(ctx context.Context) error { s.journal.Run(ctx); return nil })
	s.onStop(func() {
		ctx, cancel := context.WithTimeout(context.Background(), stopLimit)
		defer cancel()
		if s.journal.Sync(ctx) != nil {
			s.log.Error("stopping with changes that could not be stored")
		}
	})
	rtp := s.site.Listen.RTP
	frames := media.NewQueue(recorder.QueueFrames)
	s.relay = media.New(media.Options{
		Recorder: frames,
		Address:  rtp.Addr, FirstPort: rtp.First, LastPort: rtp.Last, Log: s.log, Metrics: s.Metrics,
	})
	s.onStop(s.relay.Close)

	core := s.coreConfig(store.run)
	core.Router, core.Keeper, core.Clustered = s.relay, s.journal, s.term != nil
	s.Core = switching.New(core)
	s.Metrics.MustRegister(stateMetrics{s.Core})
	s.run("the watch on the core", s.watchCore)
	if err := s.openUsersAndDirectory(ctx, store.db); err != nil {
		return err
	}
	// Before any line connects, so that old messages go out ahead of new ones.
	kept, err := s.journal.Lasting(ctx)
	if err != nil {
		return fmt.Errorf("reading the journal: %w", err)
	}
	s.Core.Restore(kept)
	s.run("the journal's expiry", func(ctx context.Context) error { s.journal.Expire(ctx, s.site.Recording.KeepDays); return nil })
	if err := s.startWatch(ctx, store.db, store.clock, store.run); err != nil {
		return err
	}
	options := recorder.Options{Frames: frames}
	if s.site.Cluster != nil {
		s.run("the merging of a cut-off node's work", func(ctx context.Context) error { s.journal.FollowStrays(ctx, kept, s.Core.Merge); return nil })
		options.Cluster = &recorder.Cluster{}
	}
	return s.startRecorder(ctx, store, options)
}

func openDatabase(ctx context.Context, site config.Site) (db *sql.DB, err error) {
	key := "data_dir"
	if site.Cluster == nil {
		db, err = database.Open(ctx, site.DataDir)
	} else {
		key = "cluster.postgres"
		db, err = database.OpenShared(ctx, string(site.Cluster.Postgres))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return db, nil
}

// openStorage begins a run, and makes its journal.
func (s *Server) openStorage(ctx context.Context) (store storage, err error) {
	if store.db, err = openDatabase(ctx, s.site); err != nil {
		return store, err
	}
	if s.site.Cluster != nil { // it stops last, since closing would otherwise wait for a frozen server
		s.run("the watch on PostgreSQL", func(ctx context.Context) error { database.Watch(ctx, store.db); return nil })
	}
	s.db = store.db
	s.onStop(func() { store.db.Close() })
	if store.clock, err = runclock.Open(ctx, store.db); err == nil {
		store.run, err = database.NextRun(ctx, store.db)
	}
	if err != nil {
		return store, fmt.Errorf("the database: %w", err)
	}
	s.storeFaults = faults.New("store", s.log, s.Metrics)
	s.journal = journal.New(store.db, store.run, store.clock.Now, s.storeFaults)
	if s.site.Cluster == nil {
		return store, nil
	}
	waiting, err := spool.Open(ctx, s.site.DataDir, "journal", spool.Limit)
	if err != nil {
		return store, fmt.Errorf("data_dir: %w", err)
	}
	s.onStop(func() { waiting.Close() })
	s.journal.SpoolTo(waiting)
	// The core must get back what this node acknowledged. After a time as a standby there is nothing left.
	if err := s.journal.Drain(ctx); err != nil {
		return store, fmt.Errorf("draining the journal's spool: %w", err)
	}
	s.run("the journal's spool", func(ctx context.Context) error { s.journal.KeepDraining(ctx); return nil })
	return store, nil
}

func (s *Server) coreConfig(run uint32) switching.Config {
	core, reporter := s.site.Core(), faults.New("core", s.log, s.Metrics)
	core.Run = run
	core.Fault = func(line switching.LineID, reason switching.Reason, detail string) {
		reporter.Report(uint8(line), string(reason), zap.String("detail", detail))
	}
	return core
}

func (s *Server) openUsersAndDirectory(ctx context.Context, db *sql.DB) (err error) {
	if s.Accounts, err = accounts.Open(ctx, db); err != nil {
		return err
	}
	if s.site.Cluster != nil { // a user may also log in or out at a standby
		s.keepRefreshing("the accounts", s.Accounts.Refresh)
	}
	s.Directory, err = directory.Open(ctx, db, s.site, s.Core)
	return err
}

func (s *Server) startRecorder(ctx context.Context, store storage, options recorder.Options) (err error) {
	rules := s.site.Recording
	options.DB, options.RunningTime, options.Epoch = store.db, store.clock.Now, store.run
	options.DataDir, options.Core, options.Names, options.Log, options.Metrics = s.site.DataDir, s.Core, s.Directory, s.log, s.Metrics
	options.KeepDays, options.HeadsDir = rules.KeepDays, rules.HeadsDir
	options.Buffer, options.LowDisk = int64(rules.BufferMiB)<<20, int64(rules.LowDiskMiB)<<20
	options.Ingest = recorder.Ingest{Lines: s.site.Lines, Zone: s.site.TimeZone, Numbering: s.Directory, IsGroup: func(n switching.Number) bool {
		return slices.ContainsFunc(s.Directory.Book().Groups(), func(group directory.Group) bool { return group.Number == n })
	}}
	if cluster := s.site.Cluster; cluster != nil {
		options.Node, options.Cluster.ArchiveDir = cluster.Node, cluster.ArchiveDir
		options.Cluster.Latest = func(ctx context.Context) ([]switching.Change, error) {
			return journal.Latest(ctx, store.db, entriesMadeUp)
		}
	}
	if s.Recorder, err = recorder.Start(ctx, options); err != nil {
		return err
	}
	s.onStop(func() {
		ctx, cancel := context.WithTimeout(context.Background(), stopLimit)
		defer cancel()
		if s.Recorder.Close(ctx) != nil {
			s.log.Error("stopping with records that could not be stored")
		}
	})
	return nil
}
