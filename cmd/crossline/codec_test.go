package main

import (
	"strings"
	"testing"
)

func TestCodecCommands(t *testing.T) {
	const activity = "002a13043230323631323031303734383330000008affe00cf7ee400003c4e05a2a7ae1f2d5db79b8cfe5cd1"
	const values = `{"message":"call_activity","line":19,"time":"2026-11-30T23:48:30Z","call_type":0,"caller":569342,` +
		`"callee":13598436,"event":0,"operator":3952133,"reference":"a2a7ae1f2d5db79b8cfe5cd1"}`
	for _, c := range []struct{ args, input, output, failure string }{
		{"decode lis", activity, `"time":"2026-12-01T07:48:30+08:00"`, ""},
		{"decode lis --time-zone Europe/Paris", activity, `"time":"2026-12-01T07:48:30+01:00"`, ""},
		{"encode lis", values, activity, ""},
		{"decode lis", "00\n0003050101", `"init_request"`, "1 of 2 lines"},
		{"decode morse", "", "", `unknown protocol "morse"`},
		{"decode", "", "", "one protocol"},
		{"encode lis --time-zone Nowhere", "", "", "--time-zone"},
	} {
		var out strings.Builder
		root := newRootCommand()
		root.SetArgs(strings.Fields(c.args))
		root.SetIn(strings.NewReader(c.input))
		root.SetOut(&out)
		err := root.ExecuteContext(t.Context())
		if (err != nil) != (c.failure != "") || (err != nil && !strings.Contains(err.Error(), c.failure)) || !strings.Contains(out.String(), c.output) {
			t.Errorf("%s: got %q and %v", c.args, out.String(), err)
		}
	}
}
