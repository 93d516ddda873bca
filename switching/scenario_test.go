package switching

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
)

var update = flag.Bool("update", false, "rewrite the scenarios' effects; read the diff before you keep it")

// A scenario is a list of commands, each followed by its effects, indented. A heading that starts
// with "==" begins again with a new core whose links are all up. Desks need an incident only if
// the heading says "[monitor-only]".
func TestScenarios(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no scenarios", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			want, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			var got string
			synctest.Test(t, func(t *testing.T) { got = play(t, string(want)) })
			if *update {
				if err := os.WriteFile(file, []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
				return
			}
			gotLines, wantLines := strings.Split(got+"(end)", "\n"), strings.Split(string(want)+"(end)", "\n")
			for i := range min(len(gotLines), len(wantLines)) {
				if gotLines[i] != wantLines[i] {
					t.Fatalf("%s:%d\n got: %s\nwant: %s", file, i+1, gotLines[i], wantLines[i])
				}
			}
		})
	}
}

func play(t *testing.T, script string) string {
	var r *rig
	var transcript strings.Builder
	for line := range strings.Lines(script) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		transcript.WriteString(line)
		words := strings.Fields(line)
		switch {
		case len(words) == 0 || words[0] == "#":
		case words[0] == "==":
			if r != nil {
				r.s.Close()
			}
			r = newRig(t, strings.Contains(line, "[monitor-only]"))
			for _, line := range []string{"1", "2", "3", "4"} {
				r.do([]string{"up", line})
			}
			r.output = nil
		default:
			r.do(words)
			r.checkInvariants()
			for _, effect := range r.output {
				transcript.WriteString("    " + effect + "\n")
			}
			r.output = nil
		}
	}
	r.s.Close()
	return transcript.String()
}
