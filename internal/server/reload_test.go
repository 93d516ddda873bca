package server

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestAReloadChangesNothingIfANewLinesQueueCannotBeRead(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	path, host := filepath.Join(t.TempDir(), "site.yaml"), testenv.Loopback(t).String()
	write := func(lines string) {
		text := `listen: {lis: "HOST:7400", grpc: "HOST:7401", http: "HOST:7480", sip: "HOST:5060", rtp: "HOST:20000-20999"}` + "\nlines: [" + lines + "]"
		check(os.WriteFile(path, []byte(strings.ReplaceAll(text, "HOST", host)), 0o600))
	}
	write(`{id: 1, name: old, numbers: [1000000-1999999], lsss: {addresses: [HOST]}}`)
	site, err := config.Load(path)
	check(err)
	s, err := Start(t.Context(), site, zap.NewNop(), "a password for tests")
	check(err)
	defer s.Close()
	write(`{id: 1, name: new, numbers: [1000000-1999999], lsss: {addresses: [HOST]}},
  {id: 90, kind: beidou, numbers: [7000000-7000999], terminals: ["tcp://HOST:7490"], cards: [{card: 4200001, number: 7000001}]}`)

	_, err = s.db.ExecContext(t.Context(), `ALTER TABLE shelf RENAME TO hidden`)
	check(err)
	_, err = s.Reload()
	if lines := s.Core.Snapshot(switching.LineTopic).Lines; err == nil || !strings.Contains(err.Error(), "nothing was changed: line 90") || len(lines) != 1 || lines[0].Name != "old" {
		t.Fatalf("got %v, and the lines %+v", err, lines)
	}
	_, err = s.db.ExecContext(t.Context(), `ALTER TABLE hidden RENAME TO shelf`)
	check(err)
	_, err = s.Reload()
	check(err)
	if now := s.Core.Snapshot(switching.AllTopics); now.Lines[0].Name != "new" || len(now.Terminals) != 1 {
		t.Errorf("the second try left %+v and %+v", now.Lines, now.Terminals)
	}
}
