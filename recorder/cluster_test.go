package recorder

import (
	"bytes"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

// The first bytes of what the driver sends to end a transaction.
const commitMessage = "Q\x00\x00\x00\x0bcommit"

// wire is one node's way to PostgreSQL, which a test can break.
type wire struct {
	server     *dbtest.Postgres // with the wire's address
	cut        atomic.Bool
	loseAnswer atomic.Int32 // to so many commits
}

func newWire(t *testing.T, to *dbtest.Postgres) *wire {
	listener := got(net.Listen("tcp", "127.0.0.1:0"))(t)
	w := &wire{server: &dbtest.Postgres{URL: strings.Replace(to.URL, to.Address.String(), listener.Addr().String(), 1)}}
	var carrying sync.WaitGroup
	t.Cleanup(func() { listener.Close(); carrying.Wait() })
	carrying.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			server, err := net.Dial("tcp", to.Address.String())
			if err != nil {
				client.Close()
				continue
			}
			carrying.Go(func() { _, _ = io.Copy(client, server); client.Close(); server.Close() })
			carrying.Go(func() { w.forward(client, server.(*net.TCPConn)) })
		}
	})
	return w
}

func (w *wire) forward(client net.Conn, server *net.TCPConn) {
	defer func() { _ = server.CloseWrite() }()
	buffer := make([]byte, 64<<10)
	for n, err := client.Read(buffer); err == nil && !w.cut.Load(); n, err = client.Read(buffer) {
		if bytes.HasPrefix(buffer[:n], []byte(commitMessage)) && w.loseAnswer.Add(-1) >= 0 {
			client.Close()
		}
		_, _ = server.Write(buffer[:n])
	}
}

// node is a rig with a way of its own to the database.
type node struct {
	*rig
	*wire
}

// inCluster runs a test in a bubble, with the first of two nodes active.
func inCluster(t *testing.T, test func(t *testing.T, a, b node)) {
	t.Parallel()
	server, archive := dbtest.StartPostgres(t), t.TempDir()
	wires := []*wire{newWire(t, server), newWire(t, server)}
	synctest.Test(t, func(t *testing.T) {
		var nodes []node
		for i, name := range []string{"a", "b"} {
			r := newRig(t, t.TempDir(), wires[i].server.Open(t))
			r.node, r.cluster = name, &Cluster{ArchiveDir: archive}
			nodes = append(nodes, node{r, wires[i]})
		}
		nodes[0].start()
		test(t, nodes[0], nodes[1])
	})
}

// kill leaves on the disk and in the database only what was there at this moment.
func (r *rig) kill() {
	r.stopWriters()
	synctest.Wait()
	r.stopCollector()
	r.writing.Wait()
	r.collecting.Wait()
	r.sealer.spool.Close()
	r.core.Close()
	r.relay.Close()
	r.core = nil
}

func (r *rig) standBy() {
	r.cluster = &Cluster{ArchiveDir: r.cluster.ArchiveDir, Standby: true}
	r.start()
	r.settle()
}

// takeOver starts a node, and goes on with a call. It returns the caller's new leg.
func (r *rig) takeOver(calls map[string][]byte) switching.LegID {
	r.start()
	if r.core.Resume(calls, nil) != 1 {
		r.t.Fatal("the call was not resumed")
	}
	return r.core.Snapshot(switching.CallTopic).Calls[0].Parties[0].Leg
}

func (r *rig) Resume(leg switching.LegID, _ []byte) bool { return r.open(leg) != 0 }

// speakInCall leaves a call going, and returns what another node needs to take it over.
func (r *rig) speakInCall(pcm []int16) (id string, calls map[string][]byte) {
	leg, id := r.place(1000002)
	r.core.KeepLeg(leg, []byte{1})
	r.core.KeepLeg(r.callee, []byte{1})
	r.say(leg, pcm)
	time.Sleep(liveInterval)
	r.settle()
	return id, r.core.ChangedCalls(true)
}

func (r *rig) callerSaid(record Record) []int16 {
	r.t.Helper()
	return slices.DeleteFunc(channelOf(r.wav(WAV{Programme: WholeRecording(record)}), 0, 2), func(sample int16) bool { return sample == 0 })
}

// onlyCall checks that every way of looking finds one call, whatever the size of a page.
func (r *rig) onlyCall(id string) Record {
	r.t.Helper()
	for _, q := range []Query{{}, {OldestFirst: true}, {Radios: []switching.Number{1000001}}, {From: r.find(id).End.Add(-time.Millisecond)}} {
		q.Kinds = []Kind{KindCall}
		if found := idsOf(r.pages(q, 1, func() {})); !slices.Equal(found, []string{id}) {
			r.t.Errorf("%+v finds %v", q, found)
		}
	}
	return r.find(id)
}

func reasonsOf(record Record) (reasons []string) {
	for _, gap := range record.Gaps {
		reasons = append(reasons, gap.Reason)
	}
	return reasons
}

var firstWords, lastWords = exactNoise(time.Second)[:4000], exactNoise(time.Second)[4000:]

func TestACallThatOutlivesItsNodeIsOneCall(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		id, calls := a.speakInCall(firstWords)
		a.kill()
		leg := b.takeOver(calls)
		b.say(leg, lastWords)
		b.hangUp(leg)

		call := b.onlyCall(id)
		if !slices.Equal(reasonsOf(call), []string{"its audio is still on node a", failoverLoss}) || call.Live || call.Outcome != "normal" {
			t.Errorf("with its node dead, it is %+v", call)
		}
		if !slices.Equal(b.callerSaid(call), lastWords) {
			t.Error("the second part does not play")
		}
		b.verifiesClean()

		a.standBy()
		for _, n := range []node{a, b} {
			call = n.onlyCall(id)
			if len(call.Bursts) != 2 || !slices.Equal(call.Gaps, []Loss{{call.Bursts[0].To, 5500, failoverLoss}}) || call.Interrupted {
				t.Errorf("with its node back, it is %+v", call)
			}
			if !slices.Equal(n.callerSaid(call), slices.Concat(firstWords, lastWords)) {
				t.Error("it does not play whole")
			}
			n.verifiesClean()
		}
	})
}

func TestACallThatBeganOnACutOffNodeIsJoinedLater(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		a.cut.Store(true)
		id, calls := a.speakInCall(firstWords)
		a.note("m1-1", "held")
		if !slices.Contains(a.alarms(), "records_spooled") {
			t.Errorf("the alarms are %v", a.alarms())
		}
		a.HandOver()
		a.core.Close()
		a.settle()
		a.kill()
		leg := b.takeOver(calls)
		b.say(leg, lastWords)
		b.hangUp(leg)
		b.note("m1-1", "delivered")
		if call := b.onlyCall(id); !slices.Equal(call.Gaps, []Loss{{0, 7500, failoverLoss}}) {
			t.Errorf("before the merge, it is %+v", call)
		}

		a.cut.Store(false)
		a.standBy()
		call := b.onlyCall(id)
		if first := call.Parts[0]; first.Outcome != continues || first.Interrupted || !slices.Equal(b.callerSaid(call), slices.Concat(firstWords, lastWords)) {
			t.Errorf("after the merge, it is %+v", call)
		}
		if message := b.find("m1-1"); message.Text != "delivered" || len(b.all(Query{Text: "held"})) > 0 {
			t.Errorf("the older run's revision won: %+v", message)
		}
		// The standby's chain has a higher number than the active node's.
		b.note("m1-1", "read")
		b.verifiesClean()
	})
}

func TestTheGapOfANodeThatWokeLateBeginsAtItsLastSpeech(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		id, calls := a.speakInCall(firstWords)
		b.hangUp(b.takeOver(calls))
		a.stop()
		if call := b.onlyCall(id); call.Outcome != "normal" || !slices.Contains(call.Gaps, Loss{500, 5500, failoverLoss}) {
			t.Errorf("it is %+v", call)
		}
	})
}

func TestACommitWithNoAnswerStoresNothingTwice(t *testing.T) {
	inCluster(t, func(t *testing.T, a, _ node) {
		a.loseAnswer.Store(3)
		a.note("m1-1", "one")
		a.note("m1-2", "two")
		a.settle()
		// Nor does a crash before the spool has heard of it.
		a.loseAnswer.Store(1000)
		a.note("m1-3", "three")
		a.kill()
		if lost := 1000 - a.loseAnswer.Swap(0); lost == 0 {
			t.Fatal("no answer was lost")
		}
		a.standBy()
		if ids := got(column[string](t.Context(), a.db, `SELECT id FROM records WHERE id LIKE 'm%' ORDER BY epoch, sequence`))(t); !slices.Equal(ids, []string{"m1-1", "m1-2", "m1-3"}) {
			t.Errorf("the chains have %v", ids)
		}
		a.verifiesClean()
	})
}

func TestAudioWaitsForTheArchiveAndExpiresThere(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		archive := a.cluster.ArchiveDir
		a.ok(os.Rename(archive, archive+".away"))
		call := a.call()
		play := func(n node) error { return n.Play(t.Context(), WholeRecording(call), func(Piece) error { return nil }) }
		if a.ok(play(a)); !slices.Equal(a.alarms(), []string{"archive_failed"}) {
			t.Errorf("the alarms are %v", a.alarms())
		}
		a.stop()
		a.ok(os.Rename(archive+".away", archive))
		b.start()
		if err := play(b); switching.ReasonOf(err) != elsewhere || !strings.Contains(err.Error(), "still on node a") {
			t.Errorf("playing gives %v", err)
		}
		if found := got(Verify(t.Context(), b.audit()))(t); found.Unarchived["a"] != 1 {
			t.Errorf("the findings are %+v", found)
		}

		a.standBy()
		b.ok(play(b))
		if left := got(filepath.Glob(filepath.Join(a.dir, "*/*/*/*")))(t); len(left) > 0 {
			t.Errorf("the node still has %v", left)
		}
		stranger := b.audit()
		stranger.NodeKeys, stranger.Fault = nil, func(string) {}
		if got(Verify(t.Context(), stranger))(t).Faults == 0 {
			t.Error("the other node's chains verify without its key")
		}
		a.stop()
		b.restartAfter(400 * oneDay)
		b.settle()
		if _, err := os.Stat(filepath.Join(archive, call.Audio.File)); err == nil || len(b.all(Query{Kinds: []Kind{KindCall}})) > 0 {
			t.Error("the other node's call did not expire")
		}
		b.verifiesClean()
	})
}

func TestALinesFileThatTwoNodesTookIsKeptOnce(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		folder := config.DefaultRecordings(t.TempDir(), "{unix}.wav")
		folder.Poll, folder.Settle = time.Second, time.Second
		var file bytes.Buffer
		a.ok(sound.WriteWAV(&file, firstWords))
		a.ok(os.WriteFile(filepath.Join(folder.Folder, "1600000000.wav"), file.Bytes(), 0o600))
		lines := []config.Line{{ID: 1, Recordings: folder}}

		got(a.db.Exec(`ALTER TABLE spool_marks RENAME TO away`))(t)
		a.ok(a.AddLines(lines))
		time.Sleep(5 * time.Second)
		if waiting := got(a.sealer.spool.Newest())(t); waiting <= a.sealer.taken.Load() {
			t.Fatalf("the first node spooled nothing; its alarms are %+v", a.core.Snapshot(switching.AlarmTopic).Alarms)
		}
		a.kill()
		got(a.db.Exec(`ALTER TABLE away RENAME TO spool_marks`))(t)
		b.start()
		b.ok(b.AddLines(lines))
		time.Sleep(5 * time.Second)
		a.standBy()

		files := got(filepath.Glob(filepath.Join(a.cluster.ArchiveDir, "*/*/*/*")))(t)
		left := got(filepath.Glob(filepath.Join(a.dir, "*/*/*/*")))(t)
		if found := b.all(Query{Kinds: []Kind{KindLineRecording}}); len(found) != 1 || len(files) != 1 || len(left) > 0 {
			t.Errorf("there are %v, with the files %v and %v", idsOf(found), files, left)
		}
		b.verifiesClean()
	})
}

func TestAMessageThatOnlyTheJournalGotIsRecordedByTheNextNode(t *testing.T) {
	inCluster(t, func(t *testing.T, a, b node) {
		recorded := switching.Message{ID: got(switching.ParseID("1-1"))(t), Created: time.Now()}
		a.note("m1-1", "recorded")
		lost := switching.Message{ID: recorded.ID + 1, Created: time.Now(), Submission: switching.Submission{Text: "a moment before"}}
		journal := []switching.Change{recorded, lost}
		a.kill()
		b.cluster.Latest = func(context.Context) ([]switching.Change, error) { return journal, nil }
		b.start()
		time.Sleep(makeUpDelay)
		b.settle()
		if found := b.all(Query{Kinds: []Kind{KindMessage}}); len(found) != 2 || found[0].Text != "a moment before" || found[1].Text != "recorded" {
			t.Errorf("found %+v", found)
		}
		b.verifiesClean()
	})
}
