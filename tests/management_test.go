package tests

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

func promptAlarms(c *config.Site) {
	c.Alarms.RaiseAfter, c.Alarms.ClearAfter, c.Alarms.Sample = 0, 0, 200*time.Millisecond
}

func (s *site) awaitCondition(condition string, stands bool) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprint("the standing of ", condition, " is ", stands), func() bool {
		return stands == slices.ContainsFunc(s.Core.Snapshot(switching.AlarmTopic).Alarms, func(a switching.Alarm) bool {
			return a.Condition == condition && a.Cleared.IsZero()
		})
	})
}

// startNetSNMP runs snmpd or snmptrapd with only the given settings and our MIB, and waits until it listens.
func startNetSNMP(t *testing.T, program, settings string, args ...string) (*process, netip.AddrPort) {
	dir, addr := t.TempDir(), netip.AddrPortFrom(testenv.Loopback(t), 11162)
	env := []string{"SNMP_PERSISTENT_DIR=" + dir, "MIBDIRS=" + dir, "MIBS=" + must(filepath.Abs("../deploy/CROSSLINE-MIB.txt"))(t)}
	args = append(args, "-f", "-Lo", "-C", "-c", writeFile(t, dir, "test.conf", settings), "udp:"+addr.String())
	p := start(t, dir, env, testenv.Program(t, program), args...)
	p.await("NET-SNMP version")
	return p, addr
}

func TestSnmptrapdReadsOurTrapsByOurMIB(t *testing.T) {
	t.Parallel()
	v2, v2Address := startNetSNMP(t, "snmptrapd", "authCommunity log public\n", "-n")
	v3, v3Address := startNetSNMP(t, "snmptrapd",
		"createUser -e 0x80001f880463726f73736c696e65 noc SHA-256 first-secret AES second-secret\nauthUser log noc priv\n", "-n")
	s := startSite(t, promptAlarms, func(c *config.Site) {
		c.Alarms.Heartbeat = time.Second
		c.Alarms.SNMPTraps = []config.TrapReceiver{{Address: v2Address}, {Address: v3Address, User: "noc", AuthPassword: "first-secret", PrivacyPassword: "second-secret"}}
	})
	v2.await("crosslineHeartbeat")
	s.Core.RaiseAlarm(switching.Alarm{Condition: "flood", Line: 2, Severity: switching.Critical, Text: "隧道积水\nforged"})
	s.Core.ClearCondition("flood")
	for _, receiver := range []*process{v2, v3} {
		receiver.await(`crosslineAlarmRaised.*Condition.0 = STRING: flood.*critical\(4\).*Line.0 = INTEGER: 2.*Text.0 = STRING: 隧道积水\\nforged`)
		receiver.await(`crosslineAlarmCleared.*STRING: flood`)
		receiver.await(`(?s)crosslineAlarmCleared.*crosslineHeartbeat.*crosslineStandingAlarms.0 = Gauge32`)
	}
	// The receiver must not take a new run's traps for replays.
	s.restart()
	s.Core.RaiseAlarm(switching.Alarm{Condition: "again", Severity: switching.Minor})
	v3.await(`crosslineAlarmRaised.*STRING: again`)
}

func TestElementsAreProbedStoredAndKeepTheirSecrets(t *testing.T) {
	t.Parallel()
	agent, address := startNetSNMP(t, "snmpd",
		"rocommunity first-secret\ncreateUser noc SHA-256 second-secret AES third-secret\nrouser noc priv\nsysName core-7\n", "-I", "-smux", "-r")
	s := startSite(t)
	api, ctx := s.login(0), t.Context()
	for id, probe := range map[string]*pb.Probe{"v2": {Community: "first-secret"}, "v3": {User: "noc", AuthPassword: "second-secret", PrivacyPassword: "third-secret"}} {
		probe.Kind, probe.Target, probe.Oid = pb.ProbeKind_PROBE_KIND_SNMP, address.String(), "1.3.6.1.2.1.1.5.0"
		must(api.CreateElement(ctx, &pb.CreateElementRequest{Element: &pb.Element{Id: id, Probe: probe}}))(t)
	}
	s.ctl("elements set v2 --name 核心交换机 --line 2 --parent line-2 --interval 200ms --timeout 1s --attempts 1 --severity critical")
	s.ctl("elements move line-2 --level 3 --x 40")
	s.ctl("elements add port --interval 200ms --tcp " + s.Listen.HTTP.String())
	s.restart()
	api = s.login(0)
	var shown string
	testenv.Eventually(t, "the agent answers both", func() bool {
		shown = must(api.ListElements(ctx, &pb.ListElementsRequest{}))(t).String()
		return strings.Count(shown, "core-7") == 2 && strings.Contains(shown, "connected")
	})
	contains(t, shown, "核心交换机", "level:3", "x:40")
	contains(t, s.ctl("figures port"), "response_time")
	audit := s.ctl("records --kind action --json")
	contains(t, audit, "CreateElement", "(hidden)")
	if strings.Contains(shown+audit, "-secret") {
		t.Errorf("a secret is given away:\n%s\n%s", shown, audit)
	}

	agent.signal(syscall.SIGKILL)
	s.awaitCondition("element_down:v2", true)
	contains(t, s.ctl("elements"), "down", "critical")
	s.ctl("users add ann --role supervisor --see line:1")
	if seen := s.ctl("elements --user ann") + s.ctl("alarms --history --user ann"); strings.Contains(seen, "v2") || strings.Contains(seen, "line-2") {
		t.Errorf("a user of line 1 sees:\n%s", seen)
	}
	contains(t, s.ctlFails("figures v2 --user ann")+s.ctlFails("elements delete v2 --user ann"), "(not_found)", "(no_right)")
	s.ctl("elements delete v2")
	s.awaitCondition("element_down:v2", false)
}

func TestTheHistoryOfAlarmsIsSearched(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.Core.RaiseAlarm(switching.Alarm{Condition: "pump:1", Line: 1, Severity: switching.Minor, Text: "Pump stopped"})
	s.Core.RaiseAlarm(switching.Alarm{Condition: "pumps", Line: 2, Severity: switching.Critical, Text: "积水"})
	for _, alarm := range s.Core.Snapshot(switching.AlarmTopic).Alarms {
		must(s.Core.AcknowledgeAlarm(switching.Operator{User: "ann"}, alarm.ID, true))(t)
	}
	for flags, want := range map[string]string{
		"--from 1h --limit 9": "pumps pump:1", "--to 1h": "", "--from 2200-01-01": "", "--severity major": "pumps",
		"--condition pump": "pump:1", "--line 2": "pumps", "--text STOP": "pump:1",
	} {
		if got := strings.Join(regexp.MustCompile(`pump\S+`).FindAllString(s.ctl("alarms --history "+flags), -1), " "); got != want {
			t.Errorf("%s finds %q, want %q", flags, got, want)
		}
	}
}

func TestFiguresFollowTheClockSystemAndCalls(t *testing.T) {
	t.Parallel()
	dir, address := t.TempDir(), netip.AddrPortFrom(testenv.Loopback(t), 11123)
	settings := fmt.Sprintf("bindaddress %v\nport %d\nallow 127.0.0.0/8\nlocal stratum 1\ncmdport 0\nbindcmdaddress /\npidfile %s/pid\n", address.Addr(), address.Port(), dir)
	// With -x it never touches the machine's clock.
	chrony := start(t, dir, nil, testenv.Program(t, "chronyd"), "-x", "-d", "-4", "-U", "-u", must(user.Current())(t).Username, "-f", writeFile(t, dir, "chrony.conf", settings))
	s := startSite(t, promptAlarms, func(c *config.Site) {
		c.Clock = config.Clock{NTPServers: []netip.AddrPort{address}, Poll: 100 * time.Millisecond, MaxOffset: time.Minute}
		c.TLS.Certificate, c.TLS.Key = writeFile(t, dir, "old.pem", expiredCertificate(t)), "unused on loopback"
	})
	s.load(directory.Groups, "number,lines\n1800001,1\n")
	seat := s.sit(9000001)
	must(seat.CreateElement(t.Context(), &pb.CreateElementRequest{Element: &pb.Element{Id: "port", Probe: &pb.Probe{
		Kind: pb.ProbeKind_PROBE_KIND_TCP, Target: s.Listen.HTTP.String(), Interval: durationpb.New(time.Second),
	}}}))(t)
	must(seat.PlaceCall(t.Context(), &pb.PlaceCallRequest{Targets: client.Numbers(1800001)}))(t)
	s.awaitLegs(1800001, 1)
	s.talk(1, 1800001, 700, 1000)
	testenv.Eventually(t, "every figure has its value", func() bool {
		latest := map[string]float64{}
		for _, f := range must(seat.ListFigures(t.Context(), &pb.ListFiguresRequest{ElementIds: []string{"server", "port"}, Points: 1}))(t).GetFigures() {
			for _, point := range f.GetPoints() {
				latest[f.GetName()] = point.GetValue()
			}
		}
		return len(latest) == 6 && latest["calls"] == 1 && latest["setup_time"] > 0 && latest["loss"] < 50 && math.Abs(latest["clock_offset"]) < 1000
	})
	s.awaitCondition("certificate_expiring", true)

	var metrics []string
	for _, family := range must(s.Metrics.Gather())(t) {
		metrics = append(metrics, family.GetName())
	}
	named := regexp.MustCompile(`crossline_\w+`).FindAllString(string(must(os.ReadFile("../deploy/alerts.yaml"))(t)), -1)
	if !slices.Contains(named, "crossline_link_up") {
		t.Errorf("the alert rules name only %v", named)
	}
	for _, name := range named {
		if !slices.Contains(metrics, name) && !strings.HasPrefix(name, "crossline_cluster_") {
			t.Errorf("an alert rule names %s, which does not exist", name)
		}
	}
	chrony.signal(syscall.SIGKILL)
	s.awaitCondition("clock_unreachable", true)
}

func expiredCertificate(t *testing.T) string {
	key, template := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Unix(1e9, 0)}
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(nil, template, template, key.Public(), key))(t)}))
}
