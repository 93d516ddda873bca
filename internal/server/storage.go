package server

import (
	"context"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/runclock"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

func (s *Server) startCore(ctx context.Context) error {
	unlock, err := lockDataDir(s.site.DataDir)
	if err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	s.onStop(unlock)
	db, err := database.Open(ctx, s.site.DataDir)
	if err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	s.onStop(func() { db.Close() })

	clock, err := runclock.Open(ctx, db)
	if err != nil {
		return fmt.Errorf("data_dir: %w", err)
	}
	run, err := database.NextRun(ctx, db)
	if err != nil {
		return err
	}
	s.journal = journal.New(db, run, clock.Now, faults.New("store", s.log, s.Metrics))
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

	core, reporter := s.site.Core(), faults.New("core", s.log, s.Metrics)
	core.Router, core.Keeper = s.relay, s.journal
	core.Fault = func(line switching.LineID, reason switching.Reason, detail string) {
		reporter.Report(uint8(line), string(reason), zap.String("detail", detail))
	}
	core.Run = run
	s.Core = switching.New(core)
	s.Metrics.MustRegister(stateMetrics{s.Core})
	if s.Accounts, err = accounts.Open(ctx, db); err != nil {
		return err
	}
	if s.Directory, err = directory.Open(ctx, db, s.site, s.Core); err != nil {
		return err
	}
	// Before any line connects, so that old messages go out ahead of new ones.
	kept, err := s.journal.Lasting(ctx)
	if err != nil {
		return fmt.Errorf("reading the journal: %w", err)
	}
	s.Core.Restore(kept)
	s.run("the journal's expiry", func(ctx context.Context) error { s.journal.Expire(ctx, s.site.Recording.KeepDays); return nil })
	if err := s.startWatch(ctx, db, clock, core.Run); err != nil {
		return err
	}
	return s.startRecorder(ctx, recorder.Options{DB: db, RunningTime: clock.Now, Epoch: core.Run, Frames: frames})
}

func (s *Server) startRecorder(ctx context.Context, options recorder.Options) (err error) {
	rules := s.site.Recording
	options.DataDir, options.Core, options.Names, options.Log, options.Metrics = s.site.DataDir, s.Core, s.Directory, s.log, s.Metrics
	options.KeepDays, options.HeadsDir = rules.KeepDays, rules.HeadsDir
	options.Buffer, options.LowDisk = int64(rules.BufferMiB)<<20, int64(rules.LowDiskMiB)<<20
	options.Ingest = recorder.Ingest{Lines: s.site.Lines, Zone: s.site.TimeZone, Numbering: s.Directory, IsGroup: func(n switching.Number) bool {
		return slices.ContainsFunc(s.Directory.Book().Groups(), func(group directory.Group) bool { return group.Number == n })
	}}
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
