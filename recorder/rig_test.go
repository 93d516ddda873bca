package recorder

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"database/sql"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	rigGroup = 1800001
	oneDay   = 24 * time.Hour
)

// rig is a recorder with a real core, relay and database, for a synctest bubble. Its one line has no sockets.
type rig struct {
	*Recorder
	t       *testing.T
	dataDir string
	db      *sql.DB
	// For the next start.
	keepDays, queueFrames int
	running               func() time.Time
	node                  string
	cluster               *Cluster

	core   *switching.Switch
	relay  *media.Relay
	trunk  *switching.Link
	mouths map[switching.LegID]*media.Local
	callee switching.LegID
}

// inRig runs a test in a bubble, on a recorder that has been started.
func inRig(t *testing.T, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := openRig(t, t.TempDir())
		r.start()
		test(t, r)
	})
}

// inRigOnBoth runs a test on SQLite and on PostgreSQL.
func inRigOnBoth(t *testing.T, test func(*testing.T, *rig)) {
	dbtest.OnBoth(t, func(t *testing.T, open dbtest.Opener) {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, t.TempDir(), open(t))
			r.start()
			test(t, r)
		})
	})
}

func openRig(t *testing.T, dataDir string) *rig {
	db := got(database.Open(t.Context(), dataDir))(t)
	t.Cleanup(func() { db.Close() })
	return newRig(t, dataDir, db)
}

func newRig(t *testing.T, dataDir string, db *sql.DB) *rig {
	r := &rig{t: t, dataDir: dataDir, db: db, keepDays: 366, queueFrames: 1024}
	t.Cleanup(r.stop)
	return r
}

func (r *rig) start() {
	run, frames := got(database.NextRun(r.t.Context(), r.db))(r.t), media.NewQueue(r.queueFrames)
	r.relay, r.mouths = media.New(media.Options{Recorder: frames}), map[switching.LegID]*media.Local{}
	r.core = switching.New(switching.Config{
		Run: run, RecordAll: true, Clustered: r.cluster != nil, Router: r.relay,
		Lines: []switching.Line{{ID: 1, Numbers: []switching.Range{{First: 1000000, Last: 1999999}}, Rights: switching.AllRights}},
	})
	r.core.SetDirectory(switching.Directory{Groups: map[switching.Number]switching.Group{rigGroup: {Lines: []switching.LineID{1}}}})
	r.trunk = got(r.core.Attach(1, switching.Adapter{Name: "trunk", Voice: r}))(r.t)
	r.trunk.Up()
	r.Recorder = got(Start(r.t.Context(), Options{
		DB: r.db, DataDir: r.dataDir, Epoch: run, Core: r.core, Frames: frames, Names: r, KeepDays: r.keepDays, Buffer: 1 << 20, RunningTime: r.running,
		Node: r.node, Cluster: r.cluster, Ingest: Ingest{Zone: time.UTC, IsGroup: func(switching.Number) bool { return false }},
	}))(r.t)
	r.settle()
}

func (r *rig) stop() {
	if r.core != nil {
		r.core.Close()
		r.ok(r.Close(context.Background()))
		r.relay.Close()
		r.core = nil
	}
}

func (r *rig) restartAfter(pause time.Duration) {
	r.stop()
	time.Sleep(pause)
	r.start()
}

// settle lets whatever has happened reach the database.
func (r *rig) settle() {
	time.Sleep(time.Second)
	synctest.Wait()
}

func (*rig) Name(number switching.Number) string          { return fmt.Sprint("司机", number%1000) }
func (*rig) StationName(switching.LineID, uint16) string  { return "" }
func (*rig) Ringing(switching.LegID)                      {}
func (*rig) Answered(switching.LegID)                     {}
func (*rig) Ended(switching.LegID, switching.Reason)      {}
func (*rig) Floor(switching.LegID, switching.FloorSignal) {}
func (r *rig) Dial(invitation switching.Invitation)       { r.callee = r.open(invitation.Leg) }

func (r *rig) open(leg switching.LegID) switching.LegID {
	r.mouths[leg] = r.relay.OpenLocal(leg, media.NewQueue(1))
	return leg
}

// place returns the caller's leg and the record's id. A call to a radio is duplex, and is answered.
func (r *rig) place(to switching.Number) (switching.LegID, string) {
	leg := r.open(r.core.NewLeg())
	call := got(r.trunk.PlaceCall(switching.CallRequest{Leg: leg, From: 1000001, To: to}))(r.t)
	if to != rigGroup {
		r.ok(r.core.Answer(r.callee))
	}
	return leg, IDOf(KindCall, call.ID)
}

// say speaks in real time.
func (r *rig) say(leg switching.LegID, pcm []int16) {
	for frame := range slices.Chunk(pcm, media.FrameSamples) {
		time.Sleep(frameTime)
		r.mouths[leg].Write(frame)
	}
}

func (r *rig) hangUp(leg switching.LegID) {
	r.core.Hangup(leg, switching.Normal)
	r.settle()
}

// call records a short call, and returns its record.
func (r *rig) call() Record {
	leg, id := r.place(1000002)
	r.say(leg, sound.Tone(700, -12, 200*time.Millisecond))
	r.hangUp(leg)
	return r.find(id)
}

func (r *rig) find(id string) Record {
	r.t.Helper()
	return got(r.Find(r.t.Context(), id))(r.t)
}

func (r *rig) all(q Query) (records []Record) {
	r.t.Helper()
	r.ok(r.Each(r.t.Context(), q, func(record Record) error {
		records = append(records, record)
		return nil
	}))
	return records
}

func (r *rig) note(id, text string) {
	r.Add(Record{ID: id, Kind: KindMessage, Start: time.Now(), Text: text, From: Party{Number: 1000009, Name: "调度"}})
	r.settle()
}

// wav returns the samples of a file, interleaved.
func (r *rig) wav(w WAV) []int16 {
	r.t.Helper()
	var file bytes.Buffer
	r.ok(r.WriteWAV(r.t.Context(), &file, w))
	if int64(file.Len()) != w.Size() {
		r.t.Errorf("the file has %d bytes, and its header says %d", file.Len(), w.Size())
	}
	pcm := make([]int16, (file.Len()-wavHeaderSize)/2)
	got(binary.Decode(file.Bytes()[wavHeaderSize:], binary.LittleEndian, pcm))(r.t)
	return pcm
}

func (r *rig) exec(statements string, args ...any) {
	r.t.Helper()
	if got(got(r.db.Exec(statements, args...))(r.t).RowsAffected())(r.t) == 0 {
		r.t.Fatalf("%s changed nothing", statements)
	}
}

func (r *rig) publicKey() ed25519.PublicKey {
	return got(ParsePublicKey(got(os.ReadFile(filepath.Join(r.dataDir, PublicKeyFile)))(r.t)))(r.t)
}

func (r *rig) audit() VerifyOptions {
	audit := VerifyOptions{DB: r.db, DataDir: r.dataDir, Key: r.publicKey(), Fault: func(fault string) { r.t.Error(fault) }}
	if r.cluster != nil {
		audit.ArchiveDir = r.cluster.ArchiveDir
	}
	for _, path := range NodeKeyFiles(r.dataDir, audit.ArchiveDir) {
		audit.NodeKeys = append(audit.NodeKeys, got(ParsePublicKey(got(os.ReadFile(path))(r.t)))(r.t))
	}
	return audit
}

func (r *rig) verify(heads ...Head) (faults []string) {
	r.t.Helper()
	audit := r.audit()
	audit.Heads, audit.Fault = heads, func(fault string) { faults = append(faults, fault) }
	if found := got(Verify(r.t.Context(), audit))(r.t); found.Faults != len(faults) || found.Records == 0 {
		r.t.Errorf("the findings are %+v, with the faults %q", found, faults)
	}
	return faults
}

func (r *rig) verifiesClean(heads ...Head) {
	r.t.Helper()
	if faults := r.verify(heads...); len(faults) > 0 {
		r.t.Errorf("the faults are %q", faults)
	}
}

func (r *rig) alarms() (conditions []string) {
	for _, alarm := range r.core.Snapshot(switching.AlarmTopic).Alarms {
		conditions = append(conditions, alarm.Condition)
	}
	return conditions
}

func (r *rig) ok(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func got[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func idsOf(records []Record) (ids []string) {
	for _, record := range records {
		ids = append(ids, record.ID)
	}
	return ids
}
