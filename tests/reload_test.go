package tests

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func (s *served) editSite(edit func(string) string) {
	path := filepath.Join(s.dir, "site.yaml")
	writeFile(s.t, s.dir, "site.yaml", strings.ReplaceAll(edit(string(must(os.ReadFile(path))(s.t))), "NET.", s.network))
}

func TestAReloadAddsLinesAndDropsNoCall(t *testing.T) {
	t.Parallel()
	s := serve(t, "recording:", "monitor_only: false\nrecording:", noKeepAlive[0], noKeepAlive[1])
	s.answerer("-rtp_echo")
	desk := s.startCtl("calls", "place", "2000001")
	desk.await("active")

	good := ""
	for change, want := range map[[2]string]string{
		{"channels: 2", "chanels: 2"}:  "lines[1].trunk.chanels: there is no such key",
		{"channels: 2", "channels: 3"}: "lines[1].trunk.channels: changing it needs a restart",
		{"id: 2", "id: 7"}:             "removing line 2 needs a restart",
	} {
		s.editSite(func(site string) string {
			good = site
			return strings.NewReplacer(change[0], change[1], "Line 2", "renamed").Replace(site)
		})
		reload := s.startCtl("reload")
		if reload.wait() == 0 || strings.Contains(s.ctl("lines"), "renamed") {
			t.Errorf("the file with %q was applied", change[1])
		}
		contains(t, reload.output(), "nothing was changed", want)
		s.editSite(func(string) string { return good })
	}

	s.editSite(func(site string) string {
		return strings.Replace(site, "Line 2", "二号线", 1) + `
  - {id: 3, numbers: [3000000-3999999], lsss: {addresses: [NET.13]}, trunk: {address: "NET.13:5060"}}
`
	})
	contains(t, s.ctl("reload"), "new lines: 3; changed: lines[1].name")
	one, three := s.connectLSSS(1), s.connectLSSS(3)
	one.send(sds("03", 3000001, "", floodWarning))
	three.expect(sds("01", 3000001, "", floodWarning))
	s.sipp(13, "-sn", "uac", s.addr(1, 5060).String(), "-s", "2000002", "-m", "1").succeeds()

	s.editSite(func(site string) string {
		return site + "  - {id: 4, kind: sip, numbers: [4000000-4000999], phones: {accounts: [{number: 4000001, password: long-enough}]}}\n"
	})
	check(t, s.cmd.Process.Signal(syscall.SIGHUP))
	s.awaitCtl("phones up", "lines")
	baresip(t, s.host(14), "<sip:4000001@"+s.addr(1, 5060).String()+">;auth_pass=long-enough", tones(700), "-t", "40")
	s.awaitCtl("RADIO_STATE_ON", "radios", "--line", "4", "--json")

	contains(t, s.ctl("lines")+s.ctl("calls"), "二号线", "1-1 ")
	if desk.ended() {
		t.Errorf("the call ended:\n%s", desk.output())
	}
	desk.signal(syscall.SIGINT)
	testenv.Eventually(t, "the call is hung up", func() bool { return strings.Contains(s.metrics(), "\ncrossline_calls 0\n") })
}
