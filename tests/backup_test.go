package tests

import (
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// everyRow returns the rows of each table as text.
func everyRow(t *testing.T, dataDir string) map[string][]string {
	db := must(database.OpenToRead(t.Context(), dataDir))(t)
	defer db.Close()
	read := func(query string) (lines []string) {
		check(t, database.Each(t.Context(), db, func(rows *sql.Rows) error {
			values := make([]any, len(must(rows.Columns())(t)))
			for i := range values {
				values[i] = new(sql.NullString)
			}
			err, line := rows.Scan(values...), ""
			for _, value := range values {
				line += value.(*sql.NullString).String + " "
			}
			lines = append(lines, strings.TrimSpace(line))
			return err
		}, query))
		return lines
	}
	tables := map[string][]string{}
	for _, name := range read(`SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'site'`) {
		tables[name] = read(fmt.Sprintf(`SELECT * FROM %q ORDER BY 1`, name))
	}
	return tables
}

func TestABackupOfARunningSiteRestoresWhole(t *testing.T) {
	t.Parallel()
	s := serve(t, noKeepAlive...)
	run := func(args ...string) *process { return start(t, s.dir, nil, binary(t), args...) }
	s.answerer("-rtp_echo")
	s.ctl("groups", "import", "../deploy/groups.csv")
	s.ctl("groups", "export", filepath.Join(s.dir, "groups.xlsx"))
	contains(t, s.ctl("groups", "import", filepath.Join(s.dir, "groups.xlsx"), "--replace"), "0 added, 0 changed, 4 unchanged, 0 removed")
	s.ctl("incidents", "open", "区间积水", "1", "2")
	s.ctl("messages", "send", "1000001", "请限速", "--wait", "0s")
	s.ctl("calls", "place", "2000001", "--say", writeWAV(t, s.dir, tones(700)), "--for", "500ms")
	s.awaitCtl(`"outcome":"normal"`, "recordings", "--json")
	s.ctl("holds", "place", "c1-1", "inquiry")
	live := s.startCtl("calls", "place", "2000002", "--say", writeWAV(t, t.TempDir(), tones(1000)))
	s.awaitCtl(`"burst_count":2`, "records", "--radio", "2000002", "--json")

	look := func() (all string) {
		for _, words := range []string{"groups", "incidents", "messages", "users", "holds", "recordings show c1-1"} {
			all += s.ctl(append(strings.Fields(words), "--json")...)
		}
		s.ctl("recordings", "export", "c1-1", "--out", filepath.Join(s.dir, "out.wav"))
		return all + string(must(os.ReadFile(filepath.Join(s.dir, "out.wav")))(t))
	}
	before := look()
	run("backup", "--config", "site.yaml", "running.tar").succeeds()
	live.signal(syscall.SIGINT)
	s.signal(syscall.SIGTERM)

	// With the server stopped, every row can be compared.
	data, old, copied := filepath.Join(s.dir, "data"), filepath.Join(s.dir, "old"), filepath.Join(s.dir, "copy")
	run("backup", "--config", "site.yaml", "stopped.tar").succeeds()
	run("restore", "--data", copied, "stopped.tar").succeeds()
	if want, got := everyRow(t, data), everyRow(t, copied); !reflect.DeepEqual(got, want) || len(want["records"]) == 0 {
		t.Errorf("the restored rows are\n%v\nand not\n%v", got, want)
	}

	whole := must(os.ReadFile(filepath.Join(s.dir, "running.tar")))(t)
	for name, damage := range map[string][]byte{
		"cut short": whole[:len(whole)/2], "do not match its hash": bytes.Replace(whole, []byte("inquiry"), []byte("inquire"), 1), "not a Crossline backup": nil,
	} {
		restore := run("restore", "--data", old, writeFile(t, s.dir, "bad.tar", string(damage)))
		if restore.wait() == 0 || len(must(os.ReadDir(old))(t)) > 0 {
			t.Errorf("a backup that is %q left something behind", name)
		}
		contains(t, restore.output(), name)
	}
	over := run("restore", "--config", "site.yaml", "running.tar")
	over.wait()
	contains(t, over.output(), "is not empty")

	check(t, os.RemoveAll(data))
	run("restore", "--config", "site.yaml", "running.tar").succeeds()
	s.boot(t)
	if after := look(); after != before {
		t.Errorf("after the restore:\n%.3000q\nbefore:\n%.3000q", after, before)
	}
	s.awaitCtl(`"interrupted":true`, "recordings", "--radio", "2000002", "--json")
	s.ctl("recordings", "export", "c1-2", "--out", filepath.Join(s.dir, "live.wav"))
	hears(t, "the call that was live", readWAV(t, filepath.Join(s.dir, "live.wav")), 1000)
	contains(t, run("verify", "--config", "site.yaml").succeeds(), "ok: ")
}
