package tests

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestRecordsKeepToAUsersRightsAndEachUseIsAudited(t *testing.T) {
	t.Parallel()
	s := startSite(t, recordAll)
	s.load(directory.Groups, "number,lines,ready\n1800001,1,yes\n2800001,2,yes\n3800001,3,yes\n")
	admin := s.login(0)
	for line := 1; line <= 3; line++ {
		group := uint32(line)*1000000 + 800001
		s.awaitLegs(group, line)
		s.talk(line, group, allTones[line])
		awaitRecord(t, admin, calls(group), withSpeech(1))
	}
	check(t, s.lines[2].Send(simline.Text{From: 2000001, To: 3000001, Body: "机密"}))
	awaitRecord(t, admin, &pb.RecordFilter{Text: "机密"}, sealed)
	s.ctl("users add ann --role dispatcher --see line:1,line:2 --hear line:1")
	ann, out := s.loginAs("ann", 0), " --user ann --out "+filepath.Join(t.TempDir(), "x.wav")
	play := func(id string) ([]int16, error) { return replay(t, ann, &pb.ReplayRequest{Filter: byID(id)}) }

	listed := s.ctl("records --user ann")
	if contains(t, listed, "c1-1", "c1-2"); strings.Contains(listed, "c1-3") || strings.Contains(listed, "机密") || strings.Contains(listed, "action") {
		t.Errorf("ann sees:\n%s", listed)
	}
	s.ctl("recordings recall c1-1" + out)
	contains(t, s.ctlFails("recordings recall c1-2"+out), "(not_found)")
	_, err := play("c1-1")
	refused(t, err, "no_right")

	matches(t, s.ctl("users set ann --replay"), `ann .* yes +- +-`)
	hears(t, "ann", must(play("c1-1"))(t), 700)
	for id, reason := range map[string]string{"c1-2": "no_right", "c1-3": "not_found"} {
		_, err = play(id)
		refused(t, err, reason)
	}
	contains(t, s.ctlFails("recordings export c1-1"+out), "the right to export")

	s.ctl("users set ann --replay=false --export")
	_, err = play("c1-1")
	refused(t, err, "no_right")
	hears(t, "ann's export", readWAV(t, s.save("recordings export --from 2m --user ann", "all.wav")), 700)

	const mistyped, next = "typed.as.a.name", "the next password"
	for user, secret := range map[string]string{mistyped: password, "ann": mistyped} {
		_, err = client.Dial(t.Context(), client.Options{Server: s.Listen.GRPC.String(), User: user, Password: secret})
		refused(t, err, "wrong_password")
	}
	must(ann.ChangePassword(t.Context(), &pb.ChangePasswordRequest{OldPassword: password, NewPassword: next}))(t)
	awaitRecord(t, admin, &pb.RecordFilter{User: "ann"}, func(r *pb.Record) bool { return strings.HasPrefix(r.GetText(), "ChangePassword") })
	trail := s.ctl("records --kind action --operator ann")
	for _, entry := range []string{
		`Recall .*given 1 recording\(s\): c1-1`, `Replay .*c1-1.*refused \(no_right\)`, `Replay .*given 1 recording\(s\): c1-1`, `Replay .*c1-3.*refused \(not_found\)`,
		`ExportRecords .*refused \(no_right\)`, `ExportRecords .*given 1 recording\(s\): c1-1`, `SearchRecords .*done`, `Login .*refused \(wrong_password\)`,
	} {
		matches(t, trail, entry)
	}
	everything := string(must(os.ReadFile(s.save("records export", "all.csv")))(t))
	contains(t, everything, "CreateUser", "ChangePassword")
	for _, secret := range []string{password, mistyped, next} {
		if strings.Contains(everything, secret) {
			t.Errorf("the records hold %q", secret)
		}
	}
}

func TestAPatchSharesOnlyWhatWasSaidWhileItStood(t *testing.T) {
	t.Parallel()
	s := startSite(t, recordAll)
	s.load(directory.Groups, "number,lines,ready\n1800001,1,yes\n2800001,2,yes\n")
	s.ctl("users add ann --role dispatcher --see line:1 --replay --export")
	s.awaitLegs(1800001, 1)
	s.awaitLegs(2800001, 2)
	say := func(hz float64) {
		s.talk(2, 2800001, hz)
		testenv.Eventually(t, "the floor is free", func() bool {
			return !slices.ContainsFunc(s.Core.Snapshot(switching.CallTopic).Calls, func(c switching.Call) bool { return c.Talker != nil })
		})
	}
	say(440)
	s.ctl("patches create 2800001 1800001")
	say(700)
	s.ctl("patches delete 9001001")
	say(1000)

	export := func(words string) []int16 { return readWAV(t, s.save("recordings export --from 2m "+words, "x.wav")) }
	awaitHears(t, "line 2's group", func() []int16 { return export("--group 2800001") }, 440, 700, 1000)
	hears(t, "line 1's group", export("--group 1800001"), 700)
	hears(t, "ann", export("--user ann"), 700)
}

func TestAnIncidentsEvidenceIsWholeAndNotOneLinesToRelease(t *testing.T) {
	t.Parallel()
	s, out := startSite(t), " --out "+filepath.Join(t.TempDir(), "x.wav")
	s.ctl("incidents open 积水 1,2")
	s.sit(9000002)
	must(s.sit(9000001).PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(9000002)}))(t)
	awaitRecord(t, s.login(0), &pb.RecordFilter{IncidentId: "1-1", Kinds: []string{"call"}}, func(*pb.Record) bool { return true })

	s.ctl("users add sue --role supervisor --see line:1")
	s.ctl("holds place i1-1 inquiry")
	contains(t, s.ctlFails("holds release i1-1 --user sue"), "all of its lines")
	contains(t, s.ctlFails("holds place i1-1 mine --user sue"), "all of its lines")
	contains(t, s.ctl("holds"), "inquiry")

	contains(t, s.ctlFails("records export --incident 9-9 --format csv"+out), "(not_found)")
	contains(t, s.ctlFails("recordings export --from 5m --group 4800001"+out), "no recording")
	contains(t, s.ctlFails("recordings export c1-1 --offset 1h"+out), "past the end")
}
