package config

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
)

const phoneLine = `
lines:
  - id: 9
    kind: sip
    numbers: [4000001-4000999]
    phones:
      networks: [192.0.2.9/24, 198.51.100.7]
      vox_level: -30
      accounts:
        - {number: 4000001, password: " secret 1"}
        - {number: 4000002, password: secret-2}
`

func TestALineOfPhones(t *testing.T) {
	site, err := parse([]byte(phoneLine))
	if err != nil {
		t.Fatal(err)
	}
	want := DefaultPhones(Phone{4000001, " secret 1"}, Phone{4000002, "secret-2"})
	want.Networks, want.VoxLevel = []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("198.51.100.7/32")}, -30
	got := site.Lines[0].Phones
	if printed := fmt.Sprintf("%+v", got); !reflect.DeepEqual(got, want) || strings.Contains(printed, "secret") {
		t.Errorf("got %s, want %+v", printed, want)
	}
}

func TestErrorsOfPhonesNameTheKeyAndNoPassword(t *testing.T) {
	for _, c := range [][3]string{
		{"kind: sip", "kind: tetra", "lines[0].phones: needs kind: sip"},
		{"kind: sip", "kind: sip\n    trunk: {address: 192.0.2.1:5060}", "lines[0]: a sip line has no lsss or trunk"},
		{"phones:", "fones:", "lines[0].phones.accounts: needs 1 to 5000 phones"},
		{"4000002", "5000002", "accounts[1].number: 5000002 is outside"},
		{"4000002", "4000001", "accounts[1].number: 4000001 is there twice"},
		{"kind: sip", "kind: sip\n    aliases: [{local: 2, network: 4000002}]", "accounts[1].number: 4000002 is the phone's user name"},
		{"secret-2", "secret", "accounts[1].password: needs at least 8 characters"},
		{"secret-2", "12345678", "accounts[1].password: is not text"},
		{"secret-2", "[secret-2]", "accounts[1].password: is not text"},
		{"/24", "/33", "lines[0].phones.networks[0]: "},
		{"vox_level: -30", "vox_level: 3", "lines[0].phones.vox_level: 3 is outside"},
		{"vox_level: -30", "digest: sha1", "lines[0].phones.digest: "},
		{"vox_level: -30", "registration: 2h", "lines[0].phones.registration: "},
	} {
		_, err := parse([]byte(strings.Replace(phoneLine, c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "secret") {
			t.Errorf("with %q the error is %v, want %q", c[1], err, c[2])
		}
	}
}
