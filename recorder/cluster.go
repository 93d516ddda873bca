package recorder

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/switching"
)

// Making up for lost records waits this long, to leave the processor to the calls that are being taken over.
const makeUpDelay = 2 * time.Second

// Cluster makes the recorder one of several that share a database. docs/cluster-storage.md describes it.
type Cluster struct {
	// ArchiveDir is where sealed audio goes, and every node reads it.
	ArchiveDir string
	// Standby records only what [Recorder.Add] is given, and leaves expiry and the lines' folders to the
	// active node. It still finishes what this node's earlier runs left. It needs no frames.
	Standby bool
	// Latest, if set, returns the last messages, incidents and emergencies that were acknowledged. Those
	// whose records died with a node are then recorded.
	Latest func(context.Context) ([]switching.Change, error)
}

// HandOver says that another node goes on with the calls. Call it before closing the core: the calls
// that this ends are then recorded as continuing.
func (r *Recorder) HandOver() { r.handingOver.Store(true) }

func (r *Recorder) standsBy() bool { return r.options.Cluster != nil && r.options.Cluster.Standby }

func (r *Recorder) archiveDir() string {
	if r.options.Cluster == nil {
		return ""
	}
	return r.options.Cluster.ArchiveDir
}

// stamp says where a cluster's record was made.
func (r *Recorder) stamp(record *Record) {
	if r.options.Cluster != nil && record.Node == "" {
		record.Node, record.Run = r.options.Node, r.options.Epoch
	}
}

// finishEarlierRuns does behind a node's start what a single machine does before it.
func (r *Recorder) finishEarlierRuns(ctx context.Context, leftOpen []string) {
	r.persist(ctx, func() error {
		// A file's record may be in the spool.
		if err := r.stored(ctx); err != nil {
			return err
		}
		return r.recoverCalls(ctx, leftOpen)
	})
	if r.options.Cluster.Latest != nil {
		pause(ctx, makeUpDelay)
		r.persist(ctx, func() error { return r.makeUp(ctx) })
	}
}

func (r *Recorder) persist(ctx context.Context, work func() error) {
	for ; ctx.Err() == nil; pause(ctx, retryPause) {
		err := work()
		if err == nil || ctx.Err() != nil {
			return
		}
		r.faults.Report(0, "database_read_failed", zap.Error(err))
	}
}

// makeUp records what reached the journal but not the records: a node writes those a moment later.
func (r *Recorder) makeUp(ctx context.Context) error {
	changes, err := r.options.Cluster.Latest(ctx)
	c, incidents := &collector{Recorder: r}, r.options.Core.Snapshot(switching.IncidentTopic).Incidents
	for _, change := range changes {
		record, wanted := c.recordOf(change)
		// An older one may have expired.
		if !wanted || record.Start.Before(time.Now().AddDate(0, 0, -r.options.KeepDays).Add(time.Hour)) {
			continue
		}
		c.incidents = map[switching.ID]switching.Incident{}
		for _, incident := range slices.DeleteFunc(slices.Clone(incidents), func(i switching.Incident) bool { return i.Opened.After(record.Start) }) {
			c.incidents[incident.ID] = incident
		}
		c.markIncidents(&record)
		if record.Node, record.Run = r.options.Node, runOf(record.ID); record.Run < r.options.Epoch {
			r.clerk.add(entry{record: record, ifNewer: true})
		}
	}
	return err
}

func (c *collector) recordOf(change switching.Change) (record Record, wanted bool) {
	switch e := change.(type) {
	case switching.Message:
		return c.messageRecord(e), true
	case switching.FieldMessage:
		return c.fieldRecord(e), !e.Routine
	case switching.Emergency:
		return c.emergencyRecord(e), true
	case switching.Incident:
		return incidentRecord(e), true
	}
	return Record{}, false
}
