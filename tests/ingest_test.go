package tests

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// watched is a site in which line 2's own recorder fills a folder. That line knows 2000001 as 7000001.
type watched struct {
	*site
	folder string
	marks  int
}

func startWatching(t *testing.T) *watched {
	w := &watched{folder: t.TempDir()}
	w.site = startSite(t, func(site *config.Site) {
		const stamp = "{year}{month}{day}-{hour}{minute}{second}"
		r := config.DefaultRecordings(w.folder, stamp+"_{caller}_{callee}.wav", stamp+"_G{group}.wav", stamp+"*.wav")
		r.Poll, r.Settle = 20*time.Millisecond, 50*time.Millisecond
		site.Lines[1].Recordings, site.Recording.LowDiskMiB = r, 1
		site.Lines[1].Aliases = []config.Translation{{Local: switching.Range{First: 7000001, Last: 7000001}, Network: 2000001}}
	})
	return w
}

// put makes a file appear whole.
func (w *watched) put(name string, file []byte) {
	path := filepath.Join(w.folder, name)
	check(w.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(w.t, os.WriteFile(path+".tmp", file, 0o400))
	check(w.t, os.Rename(path+".tmp", path))
}

func (w *watched) wavOf(pcm []int16) []byte {
	var file bytes.Buffer
	check(w.t, sound.WriteWAV(&file, pcm))
	return file.Bytes()
}

func (w *watched) partsOf(name string) (parts []recorder.Record) {
	q := recorder.Query{Kinds: []recorder.Kind{recorder.KindLineRecording}, OldestFirst: true, Allow: func(r recorder.Record) bool { return r.Text == name }}
	check(w.t, w.Recorder.Each(w.t.Context(), q, func(r recorder.Record) error { parts = append(parts, r); return nil }))
	return parts
}

func (w *watched) await(name string, count int) (parts []recorder.Record) {
	w.t.Helper()
	testenv.Eventually(w.t, fmt.Sprintf("%s has %d part(s)", name, count), func() bool { parts = w.partsOf(name); return len(parts) >= count })
	if len(parts) != count {
		w.t.Fatalf("%s has the parts %v, want %d", name, parts, count)
	}
	return parts
}

// awaitRounds waits until every file that is there now has settled and been looked at again.
func (w *watched) awaitRounds() {
	for range 2 {
		w.marks++
		name := fmt.Sprintf("20200101-000000 mark %d.wav", w.marks)
		w.put(name, w.wavOf(nil))
		w.await(name, 1)
	}
}

// sides exports a recording through the API.
func (w *watched) sides(id string) [][]int16 {
	w.t.Helper()
	request := &pb.ExportRecordsRequest{Filter: &pb.RecordFilter{Ids: []string{id}}, Format: pb.ExportFormat_EXPORT_FORMAT_WAV}
	stream := must(w.login(0).ExportRecords(w.t.Context(), request))(w.t)
	var file []byte
	for response, err := stream.Recv(); !errors.Is(err, io.EOF); response, err = stream.Recv() {
		check(w.t, err)
		file = append(file, response.GetData()...)
	}
	wav := must(sound.OpenWAV(bytes.NewReader(file), int64(len(file))))(w.t)
	return must(wav.Read(0, int(wav.Samples())))(w.t)
}

func (w *watched) standingAlarms() (texts []string) {
	for _, alarm := range w.Core.Snapshot(switching.AlarmTopic).Alarms {
		if alarm.Cleared.IsZero() && alarm.Line == 2 && strings.HasPrefix(alarm.Condition, "line_recordings:") {
			texts = append(texts, alarm.Text)
		}
	}
	return texts
}

func (w *watched) awaitAlarms(count int) string {
	w.t.Helper()
	testenv.Eventually(w.t, fmt.Sprint(count, " alarm(s) stand"), func() bool { return len(w.standingAlarms()) == count })
	return strings.Join(w.standingAlarms(), "\n")
}

func (w *watched) openDatabase() *sql.DB {
	db := must(database.Open(w.t.Context(), w.config.DataDir))(w.t)
	w.t.Cleanup(func() { db.Close() })
	return db
}

func TestIngestOfWhatSoxWrites(t *testing.T) {
	t.Parallel()
	sox, w, dir := testenv.Program(t, "sox"), startWatching(t), t.TempDir()
	writeFile(t, dir, "left.wav", string(w.wavOf(tones(440, 1000))))
	writeFile(t, dir, "right.wav", string(w.wavOf(slices.Concat(sound.Silence(toneTime), tones(1900)))))
	forms := []string{
		"-b 8", "-b 16 -r 16000", "-b 24 -r 48000", "-b 32 -r 11025", "-t wavpcm -b 24", "-e float -b 32 -r 44100", "-e float -b 64",
		"-e a-law", "-e u-law", "-r 6000", "-c 4",
	}
	convert := func(name, arguments string) {
		start(t, dir, nil, sox, strings.Fields(arguments+" out.wav")...).succeeds()
		w.put(name, must(os.ReadFile(filepath.Join(dir, "out.wav")))(t))
	}
	for i, form := range forms {
		convert(fmt.Sprintf("20240501-0800%02d.wav", i), "left.wav "+form)
	}
	convert("20240501-090000.wav", "-M left.wav right.wav -r 22050")
	convert("20240501-100000.wav", "left.wav -e gsm-full-rate")
	// Into a pipe, sox cannot go back to finalise the header.
	piped := start(t, dir, nil, sox, strings.Fields("-V0 --ignore-length left.wav -e a-law -t wav -")...).succeeds()
	w.put("20240501-110000.wav", []byte(piped))

	for i, form := range forms {
		record := w.await(fmt.Sprintf("20240501-0800%02d.wav", i), 1)[0]
		if hears(t, form, w.sides(record.ID)[0], 440, 1000); record.End.Sub(record.Start) != 2*toneTime {
			t.Errorf("%s lasts %v", form, record.End.Sub(record.Start))
		}
	}
	hears(t, "the piped file", w.sides(w.await("20240501-110000.wav", 1)[0].ID)[0], 440, 1000)
	stereo := w.sides(w.await("20240501-090000.wav", 1)[0].ID)
	hears(t, "the left", stereo[0], 440, 1000)
	hears(t, "the right", stereo[1], 1900)
	contains(t, w.awaitAlarms(1), "20240501-100000.wav", "format 49")
}

func TestIngestedRecordingsAreFoundLikeOurs(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	w.load(directory.Radios, "number,name\n2000001,站务一\n")
	w.load(directory.Groups, "number,name,lines\n2900001,二号线行车,2\n")
	api := w.login(9000001)
	incident := must(api.OpenIncident(t.Context(), &pb.OpenIncidentRequest{Name: "flood", Lines: []uint32{2}}))(t).GetIncident().GetId()
	testenv.Eventually(t, "the incident is recorded", func() bool { _, err := w.Recorder.Find(t.Context(), "i"+incident); return err == nil })

	during := time.Now().Add(time.Second).In(w.config.TimeZone).Format("20060102-150405") + "_G2900001.wav"
	const before, toGroup = "2024/五月/20240501-080000_7000001_13800138000.WAV", "20240501-090000_2000002_2900001.wav"
	for _, name := range []string{during, before, toGroup} {
		w.put(name, w.wavOf(slices.Concat(tones(700), sound.Silence(10*time.Second), tones(1300))))
	}
	w.await(during, 1)
	w.await(toGroup, 1)
	record := w.await(before, 1)[0]
	if record.Start.UTC() != time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC) || len(record.Bursts) != 2 || record.Audio.Size > 8000 {
		t.Errorf("got %+v with %+v", record, record.Audio)
	}
	for filter, want := range map[*pb.RecordFilter][]string{
		{Radios: []uint32{2000001}}: {before}, {Name: "站务"}: {before}, {Name: "13800138000"}: {before},
		{Groups: []uint32{2900001}}: {during, toGroup}, {IncidentId: incident}: {during}, {Lines: []uint32{1}}: nil,
	} {
		filter.Kinds = []string{"line_recording"}
		var got []string
		for _, found := range must(api.SearchRecords(t.Context(), &pb.SearchRecordsRequest{Filter: filter}))(t).GetRecords() {
			got = append(got, found.GetText())
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v found %v, want %v", filter, got, want)
		}
	}
	if groups := w.partsOf(toGroup)[0].Groups; !slices.Equal(groups, []switching.Number{2900001}) {
		t.Errorf("a callee that is a group gave the groups %v", groups)
	}
	findings := must(recorder.Verify(t.Context(), recorder.VerifyOptions{
		DB: w.openDatabase(), DataDir: w.config.DataDir, Key: must(recorder.ParsePublicKey(w.Recorder.PublicKey()))(t), Fault: func(fault string) { t.Error(fault) },
	}))(t)
	if findings.AudioFiles != 3 {
		t.Errorf("verified %+v", findings)
	}
}

func TestAnIngestedRecordingHasTheServiceNumberOfItsTime(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	w.load(directory.Trains, "line,unit,front_radio\n2,7,2000001\n")
	for hour, service := range []string{"early", "late"} {
		w.Recorder.Add(recorder.Record{
			Kind: recorder.KindPositions, Start: time.Date(2024, 5, 1, hour, 0, 0, 0, time.UTC), Lines: []switching.LineID{2},
			Trains: []recorder.Position{{Key: "7", Unit: 7, Service: service}},
		})
	}
	check(t, w.Recorder.Sync(t.Context()))
	const name = "20240501-083000_7000001_0.wav"
	w.put(name, w.wavOf(tones(440)))
	if record := w.await(name, 1)[0]; record.From != (recorder.Party{Number: 2000001, Name: record.From.Name, Line: 2, Unit: 7, Service: "early"}) {
		t.Errorf("it is from %+v", record.From)
	}
}

func TestIngestLeavesALowDiskToLiveCalls(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	w.config.Recording.LowDiskMiB = math.MaxInt32
	w.restart()
	const name = "20240501-080000.wav"
	w.put(name, w.wavOf(tones(440)))
	w.put("20240501-090000.wav", nil) // its alarm comes long after the other has settled
	w.awaitAlarms(1)
	w.await(name, 0)
	w.config.Recording.LowDiskMiB = 1
	w.restart()
	w.await(name, 1)
}

func TestNoAudioIsIngestedTwice(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	const name = "20240501-080000.wav"
	file := w.wavOf(tones(440, 700))
	copy(file[40:], "\x00\x00\x00\x00") // its writer is still at work
	w.put(name, file[:44+2*sound.Samples(toneTime)])
	first := w.await(name, 1)[0]

	w.put(name, file)
	second := w.await(name, 2)[1]
	if hears(t, "the new end", w.sides(second.ID)[0], 700); second.ID != first.ID+".2" || !second.Start.Equal(first.End) {
		t.Errorf("%+v does not follow %+v", second, first)
	}

	w.put(name, w.wavOf(tones(440, 700))) // finalised
	w.put("archive/"+name, file)
	w.awaitRounds()
	w.restart()
	w.awaitRounds()
	w.await(name, 2)
	w.await("archive/"+name, 0)

	w.put(name, w.wavOf(tones(1000, 1300, 1600)))
	parts := w.await(name, 3)
	hears(t, "the replacement", w.sides(parts[slices.IndexFunc(parts, func(r recorder.Record) bool { return !strings.HasPrefix(r.ID, first.ID) })].ID)[0], 1000, 1300, 1600)
	hears(t, "what it replaced", w.sides(first.ID)[0], 440)

	w.Close()
	must(w.openDatabase().Exec(`UPDATE records SET sealed = 1, running_time = 1`))(t)
	w.boot()
	testenv.Eventually(t, "the recordings expire", func() bool { return len(w.partsOf(name)) == 0 })
	w.put(name, w.wavOf(tones(1000, 1300, 1600)))
	w.awaitRounds()
	w.await(name, 0)
}

// The second part's transaction fails until the server has been stopped, which leaves what a crash would.
func TestALongFileIsIngestedInPartsAcrossACrash(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	db := w.openDatabase()
	must(db.Exec(`CREATE TRIGGER crash BEFORE UPDATE ON ingested_files BEGIN SELECT RAISE(ABORT, 'crash'); END`))(t)
	const name, partTime = "20240501-080000.wav", 59 * time.Minute
	codes := slices.Concat(bytes.Repeat([]byte{0xD5}, sound.Samples(partTime-toneTime)), sound.ALaw.Encode(nil, tones(440, 700)))
	w.put(name, append([]byte("RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00\x06\x00\x01\x00\x40\x1f\x00\x00\x40\x1f\x00\x00\x01\x00\x08\x00data\xff\xff\xff\xff"), codes...))
	// An hour of audio is slow under the race detector, so this waits for as long as the tape is being written.
	for unfinished := filepath.Join(w.config.DataDir, "recordings", "open", "l*"); len(w.partsOf(name)) == 0; time.Sleep(time.Second) {
		testenv.Eventually(t, "the first part is under way", func() bool { return len(must(filepath.Glob(unfinished))(t))+len(w.partsOf(name)) > 0 })
	}
	testenv.Eventually(t, "the second part is refused", func() bool { return testenv.Faults(t, w.Metrics, "database_write_failed") > 0 })
	w.Close()
	must(db.Exec(`DROP TRIGGER crash`))(t)
	w.boot()

	w.awaitRounds()
	parts := w.await(name, 2)
	if a, b := parts[0], parts[1]; a.End.Sub(a.Start) != partTime || !b.Start.Equal(a.End) || b.ID != a.ID+".2" ||
		!slices.Equal(a.Bursts, []recorder.Burst{{From: 3_539_600, To: 3_540_000}}) {
		t.Errorf("got %+v", parts)
	}
	hears(t, "the second part", w.sides(parts[1].ID)[0], 700)
}

func TestIngestReportsWhatItCannotTake(t *testing.T) {
	t.Parallel()
	w := startWatching(t)
	whole := w.wavOf(tones(440))
	w.put("20240501-080000.wav", whole[:1000])
	w.put("20240501-080001.wav", []byte("ID3 and then an MP3"))
	w.put("20240532-080000.wav", whole)
	w.put("\xc2\xbc\xd2\xf4.wav", whole) // GBK
	w.put("Thumbs.db", nil)
	contains(t, w.awaitAlarms(4), `080000.wav" has not been taken in: the WAV file is incomplete: it lacks 5444 bytes`,
		`080001.wav" has not been taken in: not a WAV file`, "2024-05-32 08:00:00, which is not a possible time", `\xf4.wav" has not been taken in: its name matches no pattern`)
	w.awaitRounds()
	if got := testenv.Faults(t, w.Metrics, "line_file_refused"); got != 1 || len(w.partsOf("20240501-080000.wav")) > 0 {
		t.Errorf("one bad file was counted %d times, or half a file was taken", got)
	}
	must(w.login(0).ListAlarms(t.Context(), &pb.ListAlarmsRequest{}))(t)

	w.put("20240501-080000.wav", whole)
	hears(t, "the finished copy", w.sides(w.await("20240501-080000.wav", 1)[0].ID)[0], 440)
	w.awaitAlarms(3)

	for i := range 50 {
		w.put(fmt.Sprint("other", i, ".wav"), whole)
	}
	w.awaitRounds()
	contains(t, w.awaitAlarms(6), "more of the line's recordings")
	if raised := testenv.Faults(t, w.Metrics, "alarm_raised"); raised != 7 {
		t.Errorf("%d alarms were raised", raised)
	}

	check(t, os.Rename(w.folder, w.folder+".unmounted"))
	testenv.Eventually(t, "only the folder has an alarm", func() bool {
		texts := w.standingAlarms()
		return len(texts) == 1 && strings.Contains(texts[0], w.folder+`" cannot be read`)
	})
	w.Close()
	check(t, os.Mkdir(w.folder, 0o700))
	w.boot()
	w.awaitAlarms(0)
}
