package tests

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/lis/wire"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

func recordAll(site *config.Site) { site.Recording.AllCalls, site.Recording.LowDiskMiB = true, 1 }

func calls(groups ...uint32) *pb.RecordFilter {
	return &pb.RecordFilter{Kinds: []string{"call"}, Groups: groups}
}

func byID(ids ...string) *pb.RecordFilter { return &pb.RecordFilter{Ids: ids} }

func search(t *testing.T, api *client.Client, filter *pb.RecordFilter) []*pb.Record {
	t.Helper()
	return must(api.SearchRecords(t.Context(), &pb.SearchRecordsRequest{Filter: filter}))(t).GetRecords()
}

// awaitRecord returns, in full, the newest match once it passes a test.
func awaitRecord(t *testing.T, api *client.Client, filter *pb.RecordFilter, ready func(*pb.Record) bool) (record *pb.Record) {
	t.Helper()
	testenv.Eventually(t, fmt.Sprint("the record of ", filter, " is ready"), func() bool {
		found := search(t, api, filter)
		if len(found) > 0 {
			record = search(t, api, byID(found[0].GetId()))[0]
		}
		return record != nil && ready(record)
	})
	return record
}

func sealed(record *pb.Record) bool { return !record.GetLive() }

func withSpeech(tones int) func(*pb.Record) bool {
	return func(record *pb.Record) bool {
		return record.GetSpeech().AsDuration() >= time.Duration(tones)*toneTime
	}
}

// joined reads a replay or recall to its end, without its silences.
func joined[R any, P interface {
	*R
	GetPiece() *pb.AudioPiece
}](stream grpc.ServerStreamingClient[R], err error) (pcm []int16, _ error) {
	for err == nil {
		var response P
		response, err = stream.Recv()
		pcm = sound.ALaw.Decode(pcm, response.GetPiece().GetAudio())
	}
	if errors.Is(err, io.EOF) {
		return pcm, nil
	}
	return nil, err
}

func replay(t *testing.T, api *client.Client, request *pb.ReplayRequest) ([]int16, error) {
	request.Encoding = pb.Encoding_ENCODING_ALAW
	return joined(api.Replay(t.Context(), request))
}

// save runs a ctl command that writes a file, and returns the file's path.
func (s *site) save(words, name string) string {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), name)
	s.ctl(words + " --out " + path)
	return path
}

func run(t *testing.T, path string, args ...string) string {
	t.Helper()
	return start(t, "", nil, path, args...).succeeds()
}

// channel has sox take one channel out of a file.
func channel(t *testing.T, path string, number int) []int16 {
	t.Helper()
	mono := filepath.Join(t.TempDir(), "mono.wav")
	if warnings := run(t, testenv.Program(t, "sox"), "-D", path, mono, "remix", fmt.Sprint(number)); warnings != "" {
		t.Errorf("sox says %s", warnings)
	}
	return readWAV(t, mono)
}

func matches(t *testing.T, text, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(text) {
		t.Errorf("%s does not match:\n%s", pattern, text)
	}
}

func (s *site) runAs(line int, unit uint16, service string, station uint16) {
	s.t.Helper()
	check(s.t, s.lines[line].MoveTrain(wire.Train{Unit: unit, ServiceNumber: service, Direction: wire.DirectionUp, Station: station}))
	testenv.Eventually(s.t, "the train has moved", func() bool {
		train := s.Core.TrainOf(1000001)
		return train != nil && train.ServiceNumber == service && train.Station == station
	})
}

func TestARecordingKnowsWhoSpokeWhenAndIsFoundSoughtAndRecalled(t *testing.T) {
	t.Parallel()
	s := startSite(t, recordAll)
	s.load(directory.Groups, "number,name,lines,ready\n8000001,行调,1 2,yes\n")
	s.load(directory.Radios, "number,name\n1000001,张师傅\n2000001,李师傅\n")
	s.load(directory.Trains, "line,unit,front_radio\n1,7,1000001\n")
	s.awaitLegs(8000001, 1, 2)
	api := s.login(0)
	var call *pb.Record
	for i, service := range []string{"010100", "010100", "010200"} {
		s.runAs(1, 7, service, 1)
		s.talk(1+i%2, 8000001, allTones[1+i])
		s.awaitTalker(8000001, 0)
		call = awaitRecord(t, api, calls(8000001), withSpeech(i+1))
	}
	id := call.GetId()
	if !call.GetLive() {
		t.Errorf("the call is not live: %v", call)
	}
	hears(t, "a recall", must(joined(api.Recall(t.Context(), &pb.RecallRequest{Source: &pb.RecallRequest_CallId{CallId: id}, Encoding: pb.Encoding_ENCODING_ALAW})))(t), 1300)
	hears(t, "ctl's recall", readWAV(t, s.save("recordings recall --group 8000001 --bursts 2", "last.wav")), 1000, 1300)

	s.load(directory.Radios, "number,name\n1000001,王师傅\n")
	s.restart()
	api = s.login(0)
	matches(t, s.ctl("recordings show "+id), `(?s)1000001 张师傅 +7 +010100 +8000001.*2000001 李师傅 +- +- +8000001.*1000001 张师傅 +7 +010200 +8000001`)
	whole := readWAV(t, s.save("recordings export "+id, "call.wav"))
	hears(t, "the export", whole, 700, 1000, 1300)
	offsetOf := func(at time.Time) time.Duration { return at.Sub(call.GetStartTime().AsTime()) }
	for i, burst := range call.GetBursts() {
		from, to := offsetOf(burst.GetStartTime().AsTime()), offsetOf(burst.GetEndTime().AsTime())
		if got := sound.Tones(whole[sound.Samples(from):sound.Samples(to)], allTones...); !slices.Contains(got, 700) != (burst.GetTalker().GetServiceNumber() != "010100") {
			t.Errorf("burst %d, of %v, holds %v", i, burst.GetTalker(), got)
		}
	}
	second := offsetOf(call.GetBursts()[slices.IndexFunc(call.GetBursts(), func(b *pb.Burst) bool { return b.GetTalker().GetLine() == 2 })].GetStartTime().AsTime())
	hears(t, "a replay from the second burst", must(replay(t, api, &pb.ReplayRequest{Filter: byID(id), Offset: durationpb.New(second)}))(t), 1000, 1300)
	hears(t, "an export of it", readWAV(t, s.save(fmt.Sprintf("recordings export %s --offset %v --length 400ms", id, second), "part.wav")), 1000)

	for flags, found := range map[string]bool{
		"--from 10m --to now --line 2 --group 8000001 --radio 2000001 --name 张 --unit 7 --service 010200 --kind call": true,
		"--to 10m": false, "--line 3": false, "--group 8000002": false, "--radio 1000002": false, "--name 王": false, "--unit 8": false,
		"--service 10100": false, "--console 9000001": false, "--emergency": false, "--incident 1-1": false, "--operator admin": false, "--kind line_recording": false,
	} {
		if listed := s.ctl("recordings " + flags); strings.Contains(listed, id+" ") != found {
			t.Errorf("%s lists:\n%s", flags, listed)
		}
	}
	contains(t, s.ctlFails("recordings --from noon"), `"noon" is not a time`)
	contains(t, s.ctlFails("recordings show c9-9"), "(not_found)")
}

func TestTheSidesOfADuplexCallAreKeptApart(t *testing.T) {
	t.Parallel()
	s := startSite(t, recordAll)
	caller := must(s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: 2000001, Emergency: true}))(t)
	testenv.Eventually(t, "it is answered", func() bool { return s.lines[2].CallOf(2000001) != nil })
	var both sync.WaitGroup
	both.Go(func() { _ = s.lines[2].CallOf(2000001).Talk(t.Context(), tones(1300, 1600)) })
	check(t, caller.Talk(t.Context(), tones(700, 1000)))
	both.Wait()
	s.hears(2, 2000001, 700, 1000)
	s.hears(1, 1000001, 1300, 1600)
	caller.Hangup()
	call := awaitRecord(t, s.login(0), calls(), sealed)
	matches(t, s.ctl("recordings --emergency --radio 2000001"), call.GetId()+` .*1000001 +2000001 +1, 2 +EMERGENCY, duplex`)

	s.ctl("emergencies acknowledge 1-1")
	awaitRecord(t, s.login(0), &pb.RecordFilter{Kinds: []string{"emergency"}, User: "admin"}, func(r *pb.Record) bool { return r.GetOutcome() == "acknowledged" })

	path := s.save("recordings export "+call.GetId(), "call.wav")
	hears(t, "the left", channel(t, path, 1), 700, 1000)
	hears(t, "the right", channel(t, path, 2), 1300, 1600)
	probed := run(t, testenv.Program(t, "ffprobe"), "-v", "warning", "-show_entries", "stream=codec_name,sample_rate,channels,duration_ts", "-of", "csv=p=0", path)
	if want := fmt.Sprintf("pcm_s16le,8000,2,%d\n", sound.Samples(call.GetEndTime().AsTime().Sub(call.GetStartTime().AsTime()))); probed != want {
		t.Errorf("ffprobe says %q, want %q", probed, want)
	}
}

func TestAPatchThatTenDesksHearIsStoredOnceAndOtherCallsNotAtAll(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines,ready\n1800001,1,\n2800001,2,\n8000009,1 2,yes\n")
	s.awaitLegs(8000009, 1, 2)
	s.talk(1, 8000009, 1900)
	s.hears(2, 8000009, 1900)
	var seats []*client.Seat
	for desk := range uint32(10) {
		seats = append(seats, s.sit(9000001+desk))
		must(seats[desk].UpdateMonitorList(t.Context(), &pb.UpdateMonitorListRequest{Add: []uint32{1800001 + desk%2*1000000}}))(t)
	}
	must(seats[0].CreatePatch(t.Context(), &pb.CreatePatchRequest{Groups: []uint32{1800001, 2800001}}))(t)
	s.awaitLegs(1800001, 1)
	s.awaitLegs(2800001, 2)
	s.talk(1, 1800001, 700)
	time.Sleep(time.Second)
	s.talk(2, 2800001, 1000)
	for _, seat := range seats {
		awaitHears(t, "a desk", func() []int16 { return seat.Heard(everything) }, 700, 1000)
	}
	s.restart()

	api := s.login(0)
	all := search(t, api, calls())
	for _, filter := range []*pb.RecordFilter{calls(1800001), calls(2800001), {Kinds: []string{"call"}, Desks: []uint32{9000010}, User: "admin"}} {
		if found := search(t, api, filter); len(all) != 1 || len(found) != 1 {
			t.Fatalf("%v finds %v of %v", filter, found, all)
		}
	}
	hears(t, "the replay", must(replay(t, api, &pb.ReplayRequest{Filter: byID(all[0].GetId())}))(t), 700, 1000)
	files := must(filepath.Glob(filepath.Join(s.config.DataDir, "recordings/*/*/*/*")))(t)
	// A second copy, or the pause, would be 6,400 bytes or more beside the speech.
	if size := must(os.Stat(files[0]))(t).Size(); len(files) != 1 || size > int64(sound.Samples(2*toneTime))+5000 {
		t.Errorf("it is stored in %v, of %d bytes", files, size)
	}
}

func TestWhatAVOXLoserSaidIsKeptApart(t *testing.T) {
	t.Parallel()
	s := startSite(t, recordAll)
	s.load(directory.Groups, "number,lines,ready\n8000001,1 3,yes\n")
	s.awaitLegs(8000001, 1, 3)
	holder := make(chan error, 1)
	go func() {
		holder <- s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000001, Group: 8000001, PCM: tones(700, 700, 700, 700, 700, 700, 700, 1000)})
	}()
	s.awaitTalker(8000001, 1)
	s.talk(3, 8000001, 1600)
	check(t, <-holder)
	id := awaitRecord(t, s.login(0), calls(), withSpeech(9)).GetId()
	matches(t, s.ctl("recordings show "+id), `somebody on line 3 .*unheard`)
	hears(t, "the export", readWAV(t, s.save("recordings export "+id, "heard.wav")), 700, 1000)
	hears(t, "the unheard", readWAV(t, s.save("recordings export --unheard "+id, "unheard.wav")), 1600)
}

func TestAnIncidentIsReplayedOnOneClockExportedAndVerified(t *testing.T) {
	t.Parallel()
	heads := t.TempDir()
	s := startSite(t, recordAll, func(site *config.Site) { site.Recording.HeadsDir = heads })
	s.load(directory.Groups, "number,lines,ready\n1800001,1,yes\n2800001,2,yes\n3800001,3,yes\n")
	s.load(directory.Trains, "line,unit,front_radio\n1,7,1000001\n")
	s.load(directory.Stations, "line,station,name\n1,1,泉城广场\n1,2,大明湖\n")
	s.awaitLegs(1800001, 1)
	s.awaitLegs(2800001, 2)
	s.awaitLegs(3800001, 3)
	s.runAs(1, 7, "010100", 1)
	s.ctl("incidents open 区间积水 1,2")
	s.talk(1, 1800001, 700)
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: 2000001, Body: "=水位上涨"}))
	s.talk(3, 3800001, 1900)
	s.runAs(1, 7, "010100", 2)
	s.talk(2, 2800001, 1000)
	check(t, s.lines[2].SendStatus(t.Context(), simline.Status{From: 2000001, To: 1000001, Code: 32768}))
	check(t, s.lines[2].SetRadios(simline.Radio{Number: 2000002, Manner: simline.Busy}))
	if _, err := s.lines[1].Dial(t.Context(), simline.Setup{From: 1000002, To: 2000002}); err == nil {
		t.Error("a busy radio answered")
	}
	awaitRecord(t, s.login(0), &pb.RecordFilter{Text: "水位"}, func(r *pb.Record) bool { return strings.HasPrefix(r.GetOutcome(), "line 2: read") })
	s.ctl("incidents close 1-1")
	s.restart()

	matches(t, s.ctl("records timeline --incident 1-1"), `(?s)positions .*at 泉城广场.*区间积水.*call .*1800001.*=水位上涨; line 2: read`+
		`.*movement .*at 大明湖.*call .*2800001.*status 32768.*call [^\n]*2000002 +0 burst\(s\), 0.0s; busy`)
	contains(t, s.ctl("records --incident i1-1 --kind activity,action"), "group call", "OpenIncident", "CloseIncident")
	lanes := s.save("recordings export --incident 1-1 --group 2800001,1800001", "lanes.wav")
	later, earlier := channel(t, lanes, 1), channel(t, lanes, 2)
	hears(t, "the first lane", later, 1000)
	hears(t, "the second lane", earlier, 700)
	sound.Mix(later, earlier)
	hears(t, "both lanes", later, 700, 1000)
	hears(t, "a time range", readWAV(t, s.save("recordings export --from 2m", "all.wav")), 700, 1900, 1000)
	contains(t, string(must(os.ReadFile(s.save("records export --text 上涨", "found.csv")))(t)), "\uFEFFid,kind", ",'=水位上涨,line 2: read")

	contains(t, s.ctlFails("holds place 1-1 inquiry"), "write c1-1 or i1-1")
	s.ctl("holds place i1-1 调查 14")
	matches(t, s.ctl("holds"), `i1-1 .* admin +调查 14`)
	s.ctl("holds release i1-1")
	contains(t, s.ctlFails("holds release i1-1"), "under no hold")

	bundle, key := s.save("records export --incident 1-1", "evidence.zip"), writeFile(t, t.TempDir(), "key.pem", s.ctl("records key"))
	contains(t, run(t, binary(t), "verify", bundle, "--key", key), `ok: 4 files, as "admin" exported them`)
	kept := writeFile(t, t.TempDir(), "heads", s.ctl("records heads"))
	contains(t, run(t, binary(t), "verify", "--data", s.config.DataDir, "--heads", heads+","+kept), "in 2 chain(s), with 3 audio file(s)")

	untrusted := func(want string, args ...string) {
		t.Helper()
		verify := start(t, "", nil, binary(t), append([]string{"verify"}, args...)...)
		if verify.wait() != 1 {
			t.Errorf("verify %v passed", args)
		}
		contains(t, verify.output(), want)
	}
	packed := must(os.ReadFile(bundle))(t)
	packed[100] ^= 1
	untrusted("timeline.csv was altered", writeFile(t, t.TempDir(), "altered.zip", string(packed)), "--key", key)
	check(t, os.Truncate(must(filepath.Glob(filepath.Join(s.config.DataDir, "recordings/*/*/*/c1-1.tape")))(t)[0], 1000))
	untrusted("the audio of c1-1 was altered", "--data", s.config.DataDir)
	empty := t.TempDir()
	contains(t, s.ctlFails("recordings export c1-1 --out "+filepath.Join(empty, "call.wav")), "(damaged)")
	if left := must(os.ReadDir(empty))(t); len(left) > 0 {
		t.Errorf("a failed export left %v", left)
	}
}
