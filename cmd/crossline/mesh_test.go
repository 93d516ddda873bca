package main

import (
	"io"
	"strings"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/mesh/datalink/rrc"
)

func TestMeshArguments(t *testing.T) {
	t.Setenv("CROSSLINE_MESH_SECRET", strings.Repeat("s", 32))
	t.Setenv("CROSSLINE_MESH_KEY", "short")
	const node = "mesh node --serial 1 --listen 127.0.0.1:0 --peer 127.0.0.1:7601"
	for args, want := range map[string]string{
		"mesh node":                             "needs --serial",
		"mesh nod":                              "unknown command",
		node + " --listen localhost":            `--listen: "localhost" is not an IP address`,
		node + ",much":                          `"much" is not a loss`,
		node + ",1.5":                           "outside 0 to 1",
		node + " --frequencies 1437,1440.55":    "--frequencies: 1440.55 is not a frequency",
		node + " --secret-file missing":         "--secret-file: open missing",
		node + " --tap a-name-that-is-too-long": "TAP device",
		"mesh terminal --number 1 --gateway 127.0.0.1:7500": "at least 32 characters in --key-file or CROSSLINE_MESH_KEY",
		"bench mesh --seeds 0":                              "--seeds: 0 is outside",
	} {
		root := newRootCommand()
		root.SetArgs(strings.Fields(args))
		root.SetErr(io.Discard)
		if err := root.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", args, err)
		}
	}
}

func FuzzMeshChange(f *testing.F) {
	for line, want := range map[string]string{
		"change": "write change", "change cell": "write change", "move cell 1": "write change", "change power 1": "write change",
		"change cell 504": "outside 0 to 503", "change bandwidth 7": "not one of", "change frequency high": "not a number",
		"change frequency NaN": "not a frequency", "change frequency 6553.6": "not a frequency",
	} {
		if _, err := parseMeshChange(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			f.Errorf("%s: got %v", line, err)
		}
	}
	f.Add("change frequency 1440.5 bandwidth 1.4 cell 503")
	f.Fuzz(func(t *testing.T, line string) {
		if change, err := parseMeshChange(strings.Fields(line)); err == nil {
			if _, err := rrc.EncodeDCCH(&rrc.Reconfiguration{Change: change}); err != nil {
				t.Errorf("%q cannot be sent: %v", line, err)
			}
		}
	})
}
