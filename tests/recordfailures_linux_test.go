package tests

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const radiosOnALine = 30

// realSite is the real process with two simulated lines. Of its site, only what goes through sockets works.
type realSite struct {
	*site
	process    *process
	file, data string
	wrapper    []string
	api        *client.Client
}

// startRealSite can put the data folder on a tmpfs, which only the process has mounted.
func startRealSite(t *testing.T, recording, tmpfsSize string) *realSite {
	host := testenv.Loopback(t)
	listen := config.Listen{LIS: netip.AddrPortFrom(host, 7400), GRPC: netip.AddrPortFrom(host, 7401), SIP: netip.AddrPortFrom(host, 5060)}
	s := &realSite{site: &site{Server: &server.Server{Listen: listen}, t: t, lines: map[int]*simline.Line{}}, data: t.TempDir(), wrapper: []string{"env"}}
	if tmpfsSize != "" {
		s.wrapper = []string{"unshare", "--map-root-user", "--mount", "sh", "-c", `mount -t tmpfs -o size=` + tmpfsSize + ` tmpfs "$0" && exec "$@"`, s.data}
		if output, err := exec.Command(s.wrapper[0], append(s.wrapper[1:], "true")...).CombinedOutput(); err != nil {
			testenv.Skip(t, fmt.Sprintf("this machine allows no private mount: %v: %s", err, output))
		}
	}
	text := fmt.Sprintf("data_dir: %s\nrecording: {all_calls: true, %s}\n", s.data, recording) +
		fmt.Sprintf("listen: {lis: '%[1]s:7400', grpc: '%[1]s:7401', http: '%[1]s:7480', sip: '%[1]s:5060', rtp: '%[1]s:20000-20999'}\nlines:\n", host)
	for id := 1; id <= 2; id++ {
		first, address := switching.Number(id*1000000), testenv.Loopback(t)
		line := must(simline.New(simline.Config{ID: uint8(id), Address: address, Numbers: switching.Range{First: first, Last: first + 999999}}))(t)
		t.Cleanup(line.Close)
		for n := range uint32(radiosOnALine) {
			check(t, line.SetRadios(simline.Radio{Number: uint32(first) + 1 + n}))
		}
		s.lines[id] = line
		text += fmt.Sprintf("  - {id: %d, kind: tetra, numbers: [%d-%d], services: [voice, sds], lsss: {addresses: [%s]}, trunk: {address: '%s', floor: mcptt}}\n",
			id, first, first+999999, address, line.Site().Trunk.Address)
	}
	s.file = writeFile(t, t.TempDir(), "site.yaml", text)
	s.boot()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	t.Cleanup(func() { cancel(); running.Wait() })
	for _, line := range s.lines {
		running.Go(func() { _ = line.Run(ctx, listen.LIS, listen.SIP) })
		testenv.Eventually(t, "the line is attached", line.Attached)
	}
	return s
}

func (s *realSite) boot() {
	command := slices.Concat(s.wrapper, []string{binary(s.t), "serve", "--config", s.file})
	s.process = start(s.t, "", []string{"CROSSLINE_ADMIN_PASSWORD=" + password}, command[0], command[1:]...)
	s.process.await("serving")
	s.api = s.login(0)
}

// dial calls from line 1's nth radio to line 2's.
func (s *realSite) dial(n uint32) *simline.Call {
	s.t.Helper()
	return must(s.lines[1].Dial(s.t.Context(), simline.Setup{From: 1000000 + n, To: 2000000 + n}))(s.t)
}

// carries checks that live voice is whole.
func (s *realSite) carries(call *simline.Call, frequencies ...float64) {
	s.t.Helper()
	s.lines[2].Forget()
	check(s.t, call.Talk(s.t.Context(), tones(frequencies...)))
	s.hears(2, call.To, frequencies...)
}

func recordOf(call *simline.Call) *pb.RecordFilter {
	return &pb.RecordFilter{Kinds: []string{"call"}, Radios: []uint32{call.From}}
}

func (s *realSite) played(record *pb.Record) []int16 {
	s.t.Helper()
	return must(replay(s.t, s.api, &pb.ReplayRequest{Filter: byID(record.GetId())}))(s.t)
}

func (s *realSite) awaitAlarm(condition string, cleared bool) (id string) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprintf("there is an alarm %s whose being cleared is %v", condition, cleared), func() bool {
		for _, alarm := range must(s.api.ListAlarms(s.t.Context(), &pb.ListAlarmsRequest{}))(s.t).GetAlarms() {
			if alarm.GetCondition() == condition {
				id = alarm.GetId()
				return (alarm.GetClearTime() != nil) == cleared
			}
		}
		return false
	})
	return id
}

// dispatcherSees checks that somebody can still log in to a desk, and is shown an alarm.
func (s *realSite) dispatcherSees(condition string) *client.Seat {
	s.t.Helper()
	seat := s.sit(9000001)
	until(s.t, seat, "the alarm shows", func() bool {
		return seat.Latest(func(e *pb.Event) bool { return e.GetAlarm().GetCondition() == condition }) != nil
	})
	matches(s.t, s.ctl("alarms"), `critical +`+condition+` +- +ACTIVE`)
	return seat
}

// inside reaches the data folder as the process sees it, even after the process has ended.
func (s *realSite) inside() *os.Root {
	root := must(os.OpenRoot(fmt.Sprintf("/proc/%d/root%s", s.process.cmd.Process.Pid, s.data)))(s.t)
	s.t.Cleanup(func() { root.Close() })
	return root
}

func (s *realSite) stopsAndVerifies() {
	s.t.Helper()
	data, copied := s.inside(), s.t.TempDir()
	if status := s.process.signal(syscall.SIGTERM); status != 0 {
		s.t.Errorf("it stopped with the status %d", status)
	}
	check(s.t, os.CopyFS(copied, data.FS()))
	contains(s.t, run(s.t, binary(s.t), "verify", "--data", copied), "ok: ")
}

func gapTime(record *pb.Record, reason string) (total time.Duration) {
	for _, gap := range record.GetGaps() {
		if strings.Contains(gap.GetReason(), reason) {
			total += gap.GetEndTime().AsTime().Sub(gap.GetStartTime().AsTime())
		}
	}
	return total
}

func TestAKillInMidCallLosesAtMostItsLastSecond(t *testing.T) {
	t.Parallel()
	s := startRealSite(t, "low_disk_mib: 1", "")
	silent, spoken := s.dial(1), s.dial(2)
	go func() { _ = spoken.Talk(t.Context(), append(tones(700, 1000), sound.Tone(1300, -12, time.Minute)...)) }()
	testenv.Eventually(t, "three seconds have been heard", func() bool { return len(s.lines[2].Heard(2000002)) > 3*sound.Rate })
	s.process.signal(syscall.SIGKILL)
	s.boot()

	record := awaitRecord(t, s.api, recordOf(spoken), sealed)
	kept, heard := s.played(record), s.lines[2].Heard(2000002)
	if hears(t, "the replay", kept, 700, 1000, 1300); len(kept) < len(heard)-sound.Rate {
		t.Errorf("%d samples were heard, and only %d kept", len(heard), len(kept))
	}
	awaitRecord(t, s.api, recordOf(silent), sealed)
	// Either may be first, since a call starts with its first sound.
	matches(t, s.ctl("recordings"), `^ID .*\n(c1-2 .*1000002 .*interrupted\n|c1-1 .* 0.0s +1000001 .*interrupted\n){2}$`)
	s.stopsAndVerifies()
}

func TestALowAndThenFullDiskLeavesVoiceWholeAndMarksTheGap(t *testing.T) {
	t.Parallel()
	s := startRealSite(t, "low_disk_mib: 8", "24m")
	earlier := s.dial(1)
	s.carries(earlier, 1900)
	earlier.Hangup()
	old, call := awaitRecord(t, s.api, recordOf(earlier), sealed), s.dial(2)
	s.carries(call, 700)
	awaitRecord(t, s.api, recordOf(call), withSpeech(1))

	disk := s.inside()
	check(t, disk.WriteFile("most", make([]byte, 17<<20), 0o600))
	low := s.awaitAlarm("disk_low", false)
	contains(t, s.ctl("alarms acknowledge "+low), "disk_low", "ACTIVE, acknowledged by admin")
	if err := disk.WriteFile("rest", make([]byte, 8<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk gave %v", err)
	}
	s.carries(call, 1000, 1300, 1000, 1300)
	during := s.dial(3)
	s.carries(during, 2200)
	during.Hangup()
	s.awaitAlarm("recording_database_stuck", false)
	s.dispatcherSees("recording_disk_failed")
	hears(t, "an earlier recording", s.played(old), 1900)

	check(t, errors.Join(disk.Remove("most"), disk.Remove("rest")))
	s.carries(call, 1600)
	call.Hangup()
	s.awaitAlarm("recording_disk_failed", true)
	s.awaitAlarm("recording_database_stuck", true)
	// The file's last page still had room for some of it.
	record := awaitRecord(t, s.api, recordOf(call), sealed)
	pcm, gap := s.played(record), gapTime(record, "the disk refused it")
	if gap < 2*toneTime || sound.Duration(len(pcm))+gap < 6*toneTime-5*time.Millisecond {
		t.Errorf("%v was kept, and the record is %v", sound.Duration(len(pcm)), record)
	}
	hears(t, "the start", pcm[:len(tones(700))], 700)
	hears(t, "the end", pcm[len(pcm)-len(tones(1600)):], 1600)
	if lost := awaitRecord(t, s.api, recordOf(during), sealed); gapTime(lost, "the disk refused it") < toneTime {
		t.Errorf("the call that found no room is %v", lost)
	}
	contains(t, s.ctl("recordings show "+record.GetId()), "gap(s)", "the disk refused it")
	testenv.Eventually(t, "the acknowledged alarm is over", func() bool { return !strings.Contains(s.ctl("alarms"), "disk_low") })
	matches(t, s.ctl("alarms --history"), `disk_low +- +cleared, acknowledged by admin`)
	s.stopsAndVerifies()
}

// stall makes the kernel hold up whoever opens a file for writing, until the returned file is closed.
func stall(t *testing.T, path string) *os.File {
	file := must(os.OpenFile(path, os.O_CREATE|os.O_RDONLY, 0o600))(t)
	t.Cleanup(func() { file.Close() })
	if _, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK); err != nil {
		testenv.Skip(t, fmt.Sprint("this file system has no leases: ", err))
	}
	return file
}

func TestAStalledDiskLeavesVoiceWholeAndLosesOnlyWhatTheBufferCannotHold(t *testing.T) {
	t.Parallel()
	s := startRealSite(t, "low_disk_mib: 1, buffer_mib: 1", "")
	lease := stall(t, filepath.Join(s.data, "recordings/open/c1-1.tape"))
	call := s.dial(1)
	s.carries(call, 700)
	events := s.startCtl("events")
	events.await(`critical alarm .*recording_disk_stalled`)
	s.dispatcherSees("recording_disk_stalled")

	crowd, disperse := context.WithCancel(t.Context())
	var talking sync.WaitGroup
	for n := uint32(2); n <= radiosOnALine; n++ {
		other := s.dial(n)
		talking.Go(func() {
			_ = other.Talk(crowd, sound.Tone(2500, -12, testenv.Patience))
			other.Hangup()
		})
	}
	lost := s.awaitAlarm("records_lost", false)
	disperse()
	talking.Wait()
	s.carries(call, 1000, 1300)
	time.Sleep(time.Second) // until the last of that has found no room

	check(t, lease.Close())
	s.awaitAlarm("recording_disk_stalled", true)
	s.carries(call, 1600)
	call.Hangup()
	record := awaitRecord(t, s.api, recordOf(call), sealed)
	if hears(t, "the replay", s.played(record), 700, 1600); gapTime(record, "did not take it in time") < 2*toneTime-5*time.Millisecond {
		t.Errorf("the record is %v", record)
	}
	contains(t, s.ctl("alarms clear "+lost), "cleared, acknowledged by admin")
	s.stopsAndVerifies()
}

func TestALockedDatabaseLeavesVoiceWholeAndLosesNothing(t *testing.T) {
	t.Parallel()
	s := startRealSite(t, "low_disk_mib: 1", "")
	db := must(database.Open(t.Context(), s.data))(t)
	defer db.Close()
	lock := must(db.Begin())(t)
	call := s.dial(1)
	s.carries(call, 700, 1000)
	call.Hangup()
	check(t, s.lines[1].Send(simline.Text{From: 1000001, To: 2000001, Body: "积水"}))
	export := s.startCtl("records", "export", "--out", filepath.Join(t.TempDir(), "all.csv"))
	s.awaitAlarm("recording_database_stuck", false)
	seat := s.dispatcherSees("recording_database_stuck")
	hears(t, "a recall", readWAV(t, s.save("recordings recall c1-1", "last.wav")), 700, 1000)
	export.await("this must be audited")

	check(t, lock.Rollback())
	s.awaitAlarm("recording_database_stuck", true)
	record := awaitRecord(t, s.api, recordOf(call), sealed)
	if hears(t, "the replay", s.played(record), 700, 1000); len(record.GetGaps()) > 0 {
		t.Errorf("the record is %v", record)
	}
	awaitRecord(t, s.api, &pb.RecordFilter{Text: "积水"}, sealed)
	testenv.Eventually(t, "the dispatcher's login is stored", func() bool {
		var count int
		return db.QueryRow(`SELECT COUNT(*) FROM logins WHERE desk = $1`, seat.Desk).Scan(&count) == nil && count == 1
	})
	s.stopsAndVerifies()
}
