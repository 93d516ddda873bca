package ctl

import (
	"testing"
	"time"
)

func TestTimesAsPeopleTypeThem(t *testing.T) {
	zone := time.FixedZone("site", 8*3600)
	now := time.Date(2026, 7, 21, 0, 20, 0, 0, zone)
	evening := time.Date(2026, 7, 18, 23, 50, 0, 0, zone)
	for _, c := range []struct {
		text  string
		after time.Time
		want  string
	}{
		{text: "now", want: "07-21 00:20:00"},
		{text: "10m", want: "07-21 00:10:00"},
		{text: "-1h30m", want: "07-20 22:50:00"},
		{text: "3d", want: "07-18 00:20:00"},
		{text: "2026-07-20", want: "07-20 00:00:00"},
		{text: "2026/7/2 9:05", want: "07-02 09:05:00"},
		{text: "2026-07-20T17:05:09.25", want: "07-20 17:05:09.25"},
		{text: "2026-07-20T09:05:00Z", want: "07-20 17:05:00"},
		{text: "00:10", want: "07-21 00:10:00"},
		{text: "23:50:30", want: "07-20 23:50:30"},
		{text: "23:55", after: evening, want: "07-18 23:55:00"},
		{text: "00:10", after: evening, want: "07-19 00:10:00"},
		{text: "yesterday"}, {text: "25:00"}, {text: "10"}, {text: "2026-02-30"}, {text: "d"},
	} {
		at, err := parseMoment(c.text, now, c.after)
		if got := at.In(zone).Format("01-02 15:04:05.999"); (err != nil) != (c.want == "") || (err == nil && got != c.want) {
			t.Errorf("%q is %s (%v), want %q", c.text, got, err, c.want)
		}
	}
}
