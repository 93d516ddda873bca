package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestALeadingZeroIsNotOctal(t *testing.T) {
	site, err := parse([]byte(`---
messages: {statuses: [{code: 0x8000, meaning: 007}]}
lines:
  - {id: 010, kind: beidou, numbers: [7000001-7000999], terminals: ["tcp://192.0.2.9:7490"], cards: [{card: 0242407, number: 07000001}]}
---
`))
	if err != nil {
		t.Fatal(err)
	}
	line, status := site.Lines[0], site.Messages.Statuses[0]
	if got := fmt.Sprintf("%d %d %d %d %s", line.ID, line.Cards[0].Card, line.Cards[0].Number, status.Code, status.Meaning); got != "10 242407 7000001 32768 007" {
		t.Errorf("got %s", got)
	}
}

func TestNothingInTheFileIsPassedOverAndNoPasswordIsQuoted(t *testing.T) {
	for text, want := range map[string]string{
		"data_dir: a\n---\nmonitor_only: false\n":              `line 2: "---" starts a second document; remove it`,
		"lines:\n  - id: 1\n    name: a\n    Name: b\n":        `line 4: the key "Name" is also in line 3`,
		"alarms:\n  snmp_traps:\n    - community: *Secret12\n": "line 3: a value starts with * and names no anchor; put it in quotes",
	} {
		if _, err := parse([]byte(text)); err == nil || err.Error() != want {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
	shared := strings.NewReplacer("    lsss:\n      addresses: [127.0.0.11]", "    lsss: &first\n      addresses: [127.0.0.11]", "addresses: [127.0.0.12]", "<<: *first")
	if site, err := parse([]byte(shared.Replace(sample(t)))); err != nil || site.Lines[1].LSSS.Addresses[0].String() != "127.0.0.11" {
		t.Errorf("a real anchor gives %v", err)
	}
}
