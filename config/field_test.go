package config

import (
	"bytes"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// refusesEach makes one change at a time to a good file: the old text, the new, and part of the error.
func refusesEach(t *testing.T, good string, cases [][3]string) {
	t.Helper()
	for _, c := range cases {
		if _, err := parse([]byte(strings.Replace(good, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s gives %v, want %q", c[1], err, c[2])
		}
	}
}

func reloads(t *testing.T, good, old, next string) bool {
	t.Helper()
	running, _ := parse([]byte(good))
	changed, err := parse([]byte(strings.Replace(good, old, next, 1)))
	if err != nil {
		t.Fatal(err)
	}
	_, err = changed.ChangeFrom(running)
	return err == nil
}

func TestKeysOfABeiDouLine(t *testing.T) {
	const good = `lines: [{id: 90, kind: beidou, numbers: [7000000-7000999], terminals: ["tcp://127.0.0.1:7490", "serial:///dev/ttyUSB0?baud=115200"],
  cards: [{card: 4200001, number: 7000001}, {card: 4200002, number: 7000002}], beidou: {tries: 3}}]`
	site, err := parse([]byte(good))
	if err != nil {
		t.Fatal(err)
	}
	if l := site.Lines[0]; l.BeiDou.Tries != 3 || l.BeiDou.Interval != time.Minute || l.BeiDou.Level != 2 || l.Cards[1] != (Card{4200002, 7000002}) {
		t.Errorf("the line is %+v", l)
	}
	refusesEach(t, good, [][3]string{
		{"kind: beidou", "kind: narrowband", "lines[0].cards: a line of the kind narrowband has none"},
		{`["tcp://127.0.0.1:7490", "serial:///dev/ttyUSB0?baud=115200"]`, "[]", "terminals: needs 1 to 32"},
		{"tcp://127.0.0.1:7490", "COM3", "lines[0].terminals: "},
		{"serial:///dev/ttyUSB0?baud=115200", "tcp://127.0.0.1:7490", "is there twice"},
		{"4200002", "4200001", "cards[1].card: is missing, or there twice"},
		{"4200002", "16777216", "cards[1].card: "},
		{"7000002", "7000001", "cards[1].number: 7000001 is there twice"},
		{"7000002", "7100002", "cards[1].number: 7100002 is outside"},
		{"tries: 3", "tries: 0", "beidou.tries: 0 is outside"},
		{"tries: 3", "level: 6", "beidou.level: 6 is outside"},
		{"tries: 3", "interval: 60", "beidou.interval: "},
		{"tries: 3", "level_bits: [692, 1835]", "beidou.level_bits: needs five"},
		{"tries: 3", "retries: 3", "beidou.retries: there is no such key"},
	})
	if !reloads(t, good, "4200002", "4200003") || reloads(t, good, "7490", "7491") {
		t.Error("a reload should take other cards, and no other terminal")
	}
}

func TestKeysOfANarrowbandLine(t *testing.T) {
	const settings = `narrowband: {modem: "tcp://127.0.0.1:7491", handsets: [7200002, 7200001]}`
	const good = `lines: [{id: 92, kind: narrowband, numbers: [7200000-7200999], ` + settings + `}]`
	site, err := parse([]byte(good))
	if err != nil {
		t.Fatal(err)
	}
	if got := site.Lines[0].Narrowband.Handsets; !slices.Equal(got, []switching.Number{7200002, 7200001}) {
		t.Errorf("the handsets are %v", got)
	}
	refusesEach(t, good, [][3]string{
		{settings, "name: bare", "narrowband: needs a modem and handsets"},
		{"tcp://127.0.0.1:7491", "tcp://127.0.0.1", "narrowband.modem: "},
		{"7200002, 7200001", "", "handsets: needs 1 to 30"},
		{"7200002", "7200001", "handsets[1]: 7200001 is there twice"},
		{"7200002", "7300002", "handsets[0]: 7300002 is outside"},
	})
	if reloads(t, good, "7200002, 7200001", "7200001, 7200002") {
		t.Error("a reload changed the roster")
	}
}

func TestTheSamplesFieldLinesWorkOnceUncommented(t *testing.T) {
	sample, err := os.ReadFile(samplePath)
	if err != nil {
		t.Fatal(err)
	}
	sample = bytes.Replace(sample, []byte("KEY"), bytes.Repeat([]byte("k"), 64), 1)
	site, err := parse(regexp.MustCompile(`(?m)^#  `).ReplaceAll(sample, []byte("  ")))
	if err != nil || len(site.Lines) != 5 || site.Lines[2].Cards[0] != (Card{4200001, 7000001}) {
		t.Errorf("got %+v, %v", site.Lines, err)
	}
}
