package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const lineWithRecordings = "lines: [{id: 1, numbers: 1-9, lsss: {addresses: 127.0.0.1}, recordings: "

func TestRecordingsGetDefaultsAndAFolderBesideTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(path, []byte(lineWithRecordings+`{folder: tapes, patterns: "{unix}.wav"}}]`), 0o600); err != nil {
		t.Fatal(err)
	}
	site, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if r := site.Lines[0].Recordings; r.Folder != filepath.Join(filepath.Dir(path), "tapes") || r.Patterns[0] != "{unix}.wav" || r.Settle != 30*time.Second {
		t.Errorf("got %+v", r)
	}
}

func TestBadRecordingsNameTheirKeys(t *testing.T) {
	_, err := parse([]byte(lineWithRecordings + `{patterns: ["{unix}.wav", "{date}.wav"], ignore: "[", poll: 0s}}]`))
	for _, want := range []string{"folder: is empty", `patterns[1]: "{date}" is not one of`, "ignore[0]: ", "poll: 0s is outside"} {
		if err == nil || !strings.Contains(err.Error(), "lines[0].recordings."+want) {
			t.Errorf("%q is missing from %v", want, err)
		}
	}
}
