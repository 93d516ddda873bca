package main

import (
	"io"
	"strings"
	"testing"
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
