package config

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

const samplePath = "../deploy/site.yaml"

func sample(t testing.TB) string {
	data, err := os.ReadFile(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTheSampleSite(t *testing.T) {
	site, err := Load(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	want := DefaultLine()
	want.ID, want.Name, want.Numbers = 2, "Line 2", []switching.Range{{First: 2000000, Last: 2999999}}
	want.LSSS, want.Trunk = DefaultLSSS(netip.MustParseAddr("127.0.0.12")), DefaultTrunk(netip.MustParseAddrPort("127.0.0.12:5060"))
	want.Trunk.Channels = 2
	if !reflect.DeepEqual(site.Lines[1], want) {
		t.Errorf("line 2 is %+v, want %+v", site.Lines[1], want)
	}
	_, offset := time.Date(2026, 12, 1, 0, 0, 0, 0, site.TimeZone).Zone()
	if site.DataDir != filepath.Join("..", "deploy", "data") || offset != 8*3600 || site.Listen != Default().Listen || site.Lines[0].Name != "1号线" {
		t.Errorf("the site is %+v", site)
	}
}

func TestAListReplacesItsDefault(t *testing.T) {
	site, err := parse([]byte(strings.NewReplacer("[roaming, voice, sds]", "[]", "handshake: 5s", "services: sds").Replace(sample(t))))
	if err != nil {
		t.Fatal(err)
	}
	if rights, services := site.Core().Lines[0].Rights, site.Lines[0].LSSS.Services; rights != 0 || len(services) != 1 || services[0] != ServiceSDS {
		t.Errorf("rights %v, services %v", rights, services)
	}
}

func TestEachErrorNamesTheKeyAndTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{"channels: 2", "chanels: 2", "lines[1].trunk.chanels: there is no such key"},
		{"channels: 2", "channels: -2", `lines[1].trunk.channels: "-2" is not a whole number`},
		{"data_dir", "datadir", "datadir: there is no such key"},
		{"id: 2", "id: 258", `lines[1].id: "258" is not a whole number up to 255`},
		{"id: 2", "id: 1", "lines[1].id: 1 is also the id of lines[0]"},
		{"handshake: 5s", "handshake: 5", `lines[0].lsss.handshake: "5" is not a time with its unit`},
		{"handshake: 5s", "handshake: 11s", "lines[0].lsss.handshake: 11s is outside"},
		{"[2000000-2999999]", "[1999999-2999999]", "lines[1].numbers: 1999999-2999999 overlaps 1000000-1999999 of lines[0].numbers"},
		{"[2000000-2999999]", "[9000999]", "overlaps 9000001-9000999 of console_numbers"},
		{"[2000000-2999999]", "[2000000-99999999]", "lines[1].numbers[0]: "},
		{"Asia/Shanghai", "Asia/Jinan", `time_zone: "Asia/Jinan" is not a time zone`},
		{"floor: vox", "floor: ptt", `lines[0].trunk.floor: "ptt" is not one of [vox mcptt]`},
		{"kind: tetra", "kind: dmr", "lines[0].kind: "},
		{"voice, sds", "voice, sms", `lines[0].services: "sms" is not one of`},
		{"[127.0.0.11]", "[lsss.example]", `lines[0].lsss.addresses[0]: "lsss.example" is not an IP address`},
		{"127.0.0.12:5060", "127.0.0.11:5060", "lines[1].trunk.address: 127.0.0.11:5060 is also the trunk of lines[0]"},
		{"sip: 127.0.0.1", "sip: 0.0.0.0", "listen.sip: needs the address that lines reach"},
		{":7401", ":7400", "listen.grpc: 127.0.0.1:7400 is also listen.lis"},
		{"20000-23999", "23999-20000", "listen.rtp: needs at least 4 ports"},
		{"recording:", "hunt_numbers: [{number: 9000100, desks: [9000100]}]\nrecording:", "hunt_numbers[0].desks: 9000100 is a hunt number"},
		{"recording:", "desks: [{number: 5}]\nrecording:", "desks[0].number: 5 is outside console_numbers"},
		{"[2000000-2999999]", "[2000000-2999999]\n    translate: [{local: 1000000-1999999, network: 2000000}]",
			"lines[1].translate: the line uses 1000000-1999999 for others, so it could not answer those of lines[0].numbers"},
		{"[2000000-2999999]", "[2000000-2999999]\n    aliases: [{local: 7, network: 8}, {local: 7, network: 9}]", "lines[1].aliases[1]: overlaps entry 0"},
		{"recording:", "messages: {statuses: [{code: 65536, meaning: x}]}\nrecording:", "messages.statuses[0].code: "},
		{"listen:", "listen:\n\t", "line 6"},
	} {
		_, err := parse([]byte(strings.Replace(sample(t), c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q the error is %v, want %q", c[1], err, c[2])
		}
	}
}

func TestTranslationGoesBothWays(t *testing.T) {
	site, err := parse([]byte(strings.Replace(sample(t), "[2000000-2999999]", `[2000000-2999999]
    translate: [{local: 1000000-1999999, network: 2000000}, {local: 5000000-5999999, network: 1000000}]
    aliases: [{local: 1999001, network: 1000001}]`, 1)))
	if err != nil {
		t.Fatal(err)
	}
	line := site.Lines[1]
	for network, want := range map[switching.Number]switching.Number{2000007: 1000007, 1000007: 5000007, 1000001: 1999001, 9000001: 9000001} {
		if local, ok := line.ToLocal(network); local != want || !ok || line.ToNetwork(local) != network {
			t.Errorf("%d is %d on the line (%v), and comes back as %d", network, local, ok, line.ToNetwork(local))
		}
	}
	for _, hidden := range []switching.Number{2999001, 5000001} {
		if local, ok := line.ToLocal(hidden); ok {
			t.Errorf("%d is given the number %d, which is somebody else's", hidden, local)
		}
	}
}

func TestEveryKeyIsInTheReference(t *testing.T) {
	reference, err := os.ReadFile("../docs/site-file.md")
	if err != nil {
		t.Fatal(err)
	}
	var walk func(reflect.Type)
	walk = func(kind reflect.Type) {
		for kind.Kind() == reflect.Pointer || kind.Kind() == reflect.Slice {
			kind = kind.Elem()
		}
		if kind.Kind() != reflect.Struct {
			return
		}
		for field := range kind.Fields() {
			if key := field.Tag.Get("mapstructure"); key != "" && key != "-" {
				if !regexp.MustCompile(`[.{ ` + "`]" + key + `\b`).Match(reference) {
					t.Errorf("docs/site-file.md does not describe %s", key)
				}
				walk(field.Type)
			}
		}
	}
	walk(reflect.TypeFor[Site]())
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample(f)))
	f.Add([]byte("lines: [7, [], {lsss: 3, trunk: []}]\ntime_zone:\nlisten: x"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if site, err := parse(data); err == nil && (site.TimeZone == nil || len(site.Core().Lines) == 0) {
			t.Errorf("accepted %+v", site)
		}
	})
}
