package tests

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

var newRelease = flag.String("release", "", "write the data folder of this release, such as 2, into testdata/releases")

// Nothing listens at the terminal's address, so orders stay in its queue.
var releasedSite = append(slices.Clone(noKeepAlive), "\nlines:\n", `
lines:
  - {id: 90, name: BeiDou, kind: beidou, numbers: [7000000-7000999], terminals: ["tcp://127.0.0.90:7490"], cards: [{card: 4200001, number: 7000001}]}
`)

// writeRelease leaves one of each stored thing. Its signing key and password protect nothing.
func writeRelease(t *testing.T, archive string) {
	s := serve(t, releasedSite...)
	s.answerer("-rtp_echo")
	for table, rows := range map[string]string{
		"groups": "number,name,lines\n1800001,行调,1\n1800002,维修,1\n", "radios": "number,name\n1000001,张师傅\n",
		"stations": "line,station,name,latitude,longitude\n1,7,泉城广场,36.66,117.02\n", "trains": "line,unit,front_radio\n1,65,1000001\n",
	} {
		s.ctl(table, "import", writeFile(t, s.dir, table+".csv", rows))
	}
	s.ctl("calls", "place", "2000001", "--emergency", "--say", writeWAV(t, s.dir, tones(700, 1300)), "--for", "500ms")
	for _, words := range []string{
		"users add wang --role dispatcher --see line:1", "logins token wang 大屏 --days 3650", "incidents open 区间积水 1,2,90", "patches create 1800001 1800002",
		"monitor add 1800001", "messages send 1000001 请限速 --wait 0s",
		"tasks issue 7000001 抽水 --at 36.62,117.13", "elements add switch --name 核心交换机 --tcp 127.0.0.1:9 --interval 1h",
	} {
		s.ctl(strings.Fields(words)...)
	}
	s.startCtl("regroupings", "create", "--name", "抢险", "1000001") // it waits for the line
	s.awaitCtl("抢险", "regroupings")
	s.awaitCtl(`"outcome":"normal"`, "recordings", "--json")
	s.ctl("holds", "place", "c1-1", "inquiry")
	s.signal(syscall.SIGTERM)
	run(t, "tar", "-czf", archive, "--owner=0", "--group=0", "--exclude=lock", "-C", s.dir, "data")
}

func TestTheDataOfEachReleaseOpensWhole(t *testing.T) {
	if *newRelease != "" {
		writeRelease(t, "testdata/releases/"+*newRelease+".tar.gz")
	}
	t.Parallel()
	archives := must(filepath.Glob("testdata/releases/*.tar.gz"))(t)
	if len(archives) == 0 {
		t.Fatal("no release's data is kept")
	}
	for _, archive := range archives {
		s := serve(t, releasedSite...)
		s.signal(syscall.SIGTERM)
		check(t, os.RemoveAll(filepath.Join(s.dir, "data")))
		run(t, "tar", "-xzf", archive, "--no-same-owner", "-C", s.dir)
		s.boot(t)
		token := []string{"CROSSLINE_SERVER=" + s.addr(1, 7401).String(), "CROSSLINE_TOKEN=" + strings.TrimSpace(s.ctl("logins", "start", "--desk", "9000001"))}
		for words, want := range map[string][]string{
			"groups": {"1800001", "行调", "维修"}, "radios": {"张师傅"}, "stations": {"泉城广场", "36.66"}, "trains": {"65", "1000001"},
			"users": {"wang", "ROLE_DISPATCHER"}, "incidents": {"区间积水"}, "patches": {"1800001", "1800002"}, "monitor": {"1800001"},
			"regroupings": {"9001002", "1000001"}, "messages": {"请限速"}, "emergencies": {"9000001"}, "tasks": {"抽水", "7000001"}, "beidou": {"抽水"},
			"elements": {"核心交换机"}, "holds": {"c1-1", "inquiry"}, "records --kind message": {"请限速"}, "records --kind action": {"大屏"},
		} {
			contains(t, start(t, "", token, binary(t), append([]string{"ctl", "--json"}, strings.Fields(words)...)...).succeeds(), want...)
		}
		s.ctl("recordings", "export", "c1-1", "--out", filepath.Join(s.dir, "call.wav"))
		hears(t, archive, readWAV(t, filepath.Join(s.dir, "call.wav")), 700, 1300)
		contains(t, run(t, binary(t), "verify", "--config", filepath.Join(s.dir, "site.yaml")), "ok: ")
	}
}
