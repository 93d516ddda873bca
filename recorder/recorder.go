// Package recorder keeps what was said and done, so that it can be found, replayed and trusted.
// docs/recording.md describes it.
//
// Three goroutines stand between the live system and the disk, with a bounded queue before each. The
// collector turns the core's events and the relay's frames into records, and does no I/O. The scribe
// appends audio to files. The clerk seals records into the database's hash chain.
package recorder

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// QueueFrames is the size to give [Options.Frames]: over half a second of 1,000 talkers.
const QueueFrames = 1 << 15

// soleNode names the chains of a site that is no cluster.
const soleNode = "main"

// Names gives numbers the names that they have now. Its methods never block.
type Names interface {
	Name(switching.Number) string
	StationName(switching.LineID, uint16) string
}

// Options configure a [Recorder].
type Options struct {
	DB      *sql.DB
	DataDir string
	Node    string // "main" if empty
	Epoch   uint32 // differs for each start of the node, and rises

	Core   *switching.Switch
	Frames *media.Queue // the relay's recorder queue
	Names  Names

	// RunningTime, if set, is a clock that no setting of the wall clock moves. A record then expires only
	// when it is old by both.
	RunningTime func() time.Time

	KeepDays int
	Buffer   int64  // bytes of audio that may wait for the disk
	LowDisk  int64  // free bytes below which an alarm is raised
	HeadsDir string // if set, signed heads are also written there

	Ingest  Ingest   // optional
	Cluster *Cluster // nil on a single machine

	Log     *zap.Logger           // optional
	Metrics prometheus.Registerer // optional
}

// Recorder is a node's recorder.
type Recorder struct {
	options Options
	dir     string
	folders []string // where sealed audio may be
	key     ed25519.PrivateKey
	faults  *faults.Reporter
	serial  atomic.Uint64

	scribe *scribe
	clerk  *clerk
	// Only a cluster's node has these.
	sealer      *sealer
	archiver    *archiver
	handingOver atomic.Bool

	// live holds calls until the database has their last state.
	live sync.Map
	// openIncidents are the record ids that an operator's action is filed under.
	openIncidents atomic.Pointer[[]string]

	startWatchers func([]*watcher)
	resting       sync.Mutex // lets one line's folder be taken in at a time

	stopCollector, stopWriters context.CancelFunc
	collecting, writing        sync.WaitGroup
}

func recordingsDir(dataDir string) string { return filepath.Join(dataDir, "recordings") }

// Start takes back what a crash left unfinished, and records from now on.
func Start(ctx context.Context, options Options) (*Recorder, error) {
	options.Node = cmp.Or(options.Node, soleNode)
	r := &Recorder{options: options, dir: recordingsDir(options.DataDir), faults: faults.New("recorder", options.Log, options.Metrics)}
	r.scribe, r.clerk, r.folders = newScribe(r), newClerk(r), audioFolders(options.DataDir, r.archiveDir())
	watchers, err := r.newWatchers(options.Ingest.Lines)
	if err == nil {
		err = os.MkdirAll(filepath.Join(r.dir, openFolder), 0o700)
	}
	if err == nil {
		r.key, err = loadOrMakeKey(options.DataDir)
	}
	if err == nil {
		err = r.startChain(ctx)
	}
	var leftOpen []string
	if err == nil {
		leftOpen, err = r.leftOpen()
	}
	if err == nil && options.Cluster == nil {
		err = r.recoverCalls(ctx, leftOpen)
	} else if err == nil {
		r.archiver = newArchiver(r)
		r.sealer, err = newSealer(ctx, r)
	}
	if err != nil {
		return nil, fmt.Errorf("recorder: %w", err)
	}

	var collecting, writing context.Context
	collecting, r.stopCollector = context.WithCancel(context.Background())
	writing, r.stopWriters = context.WithCancel(context.Background())
	r.writing.Go(func() { r.clerk.run(writing) })
	r.writing.Go(func() { every(writing, spaceInterval, r.checkSpace) })
	if options.Cluster != nil {
		r.writing.Go(func() { r.sealer.run(writing) })
		r.collecting.Go(func() { r.finishEarlierRuns(collecting, leftOpen) })
		go r.archiver.run(writing)
	}
	r.startWatchers = func([]*watcher) {}
	if r.standsBy() {
		return r, nil
	}
	c := newCollector(r)
	r.collecting.Go(func() { c.run(collecting) })
	r.writing.Go(func() { r.scribe.run(writing) })
	r.writing.Go(func() { every(writing, keepingInterval, r.keepHouse) })
	r.startWatchers = func(watchers []*watcher) {
		for _, w := range watchers {
			r.writing.Go(func() { w.run(collecting) })
		}
	}
	r.startWatchers(watchers)
	return r, nil
}

func every(ctx context.Context, interval time.Duration, work func(context.Context)) {
	for ; ctx.Err() == nil; pause(ctx, interval) {
		work(ctx)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// Close stores what is in hand, for as long as the context allows. Close the core first. A standby only
// spools it, since it may be about to take over.
func (r *Recorder) Close(ctx context.Context) error {
	r.stopCollector()
	r.collecting.Wait()
	err := cmp.Or(r.scribe.queue.drained(ctx), r.clerk.queue.drained(ctx))
	if err == nil && !r.standsBy() {
		err = r.Sync(ctx)
	}
	r.stopWriters()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		r.writing.Wait()
		r.publishHeads(ctx)
		if r.sealer != nil {
			r.sealer.spool.Close()
			select {
			case <-r.archiver.stopped:
			case <-time.After(archiverGrace):
			}
		}
	}()
	select {
	case <-stopped:
		return err
	case <-ctx.Done(): // a stalled disk holds on to its writer
		return ctx.Err()
	}
}

// Sync waits until what the recorder has been given so far is in the database, or in the spool while a
// cluster's database cannot be reached.
func (r *Recorder) Sync(ctx context.Context) error {
	err := cmp.Or(r.scribe.queue.drained(ctx), r.clerk.queue.drained(ctx))
	if err != nil || r.sealer == nil {
		return err
	}
	return r.sealer.caughtUp(ctx, func() bool { return database.Outage(r.options.DB) != nil })
}

// stored waits until what the clerk has been given so far is in the database, through any outage.
func (r *Recorder) stored(ctx context.Context) error {
	if err := r.clerk.queue.drained(ctx); err != nil || r.sealer == nil {
		return err
	}
	return r.sealer.caughtUp(ctx, func() bool { return false })
}

// Add records something that is not in the core's events, such as a [KindAction], and gives it an id if it
// has none. It never waits, and reports false if the queue for the database is full.
func (r *Recorder) Add(record Record) bool {
	if record.ID == "" {
		record.ID = r.newID(record.Kind)
	}
	if record.Kind == KindAction {
		record.Incidents = r.incidentsNow()
	}
	return r.clerk.add(entry{record: record})
}

// incidentsNow asks both the collector, which still knows of one that an action has just closed, and
// the core, which already knows of one that it has just opened.
func (r *Recorder) incidentsNow() (ids []string) {
	if known := r.openIncidents.Load(); known != nil {
		ids = slices.Clone(*known)
	}
	for _, incident := range r.options.Core.Snapshot(switching.IncidentTopic).Incidents {
		ids = including(ids, IDOf(KindIncident, incident.ID))
	}
	return ids
}

var idLetters = map[Kind]string{
	KindCall: "c", KindLineRecording: "l", KindMessage: "m", KindActivity: "a", KindMovement: "t", KindPositions: "p",
	KindEmergency: "e", KindIncident: "i", KindAction: "o", KindGap: "g", KindHousekeeping: "h", KindField: "f", KindLocation: "w",
}

func (r *Recorder) newID(kind Kind) string {
	return fmt.Sprintf("%s%d-%d", idLetters[kind], r.options.Epoch, r.serial.Add(1))
}

// IDOf returns the id of the record of a call, message, emergency or incident.
func IDOf(kind Kind, id switching.ID) string { return idLetters[kind] + id.String() }

func (r *Recorder) alarm(condition string, severity switching.Severity, format string, args ...any) {
	r.options.Core.RaiseAlarm(switching.Alarm{Condition: condition, Severity: severity, Text: fmt.Sprintf(format, args...)})
}

func refuse(reason switching.Reason, format string, args ...any) error {
	return &switching.Refusal{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}
