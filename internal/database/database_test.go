package database_test

import (
	"database/sql"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	"github.com/crossline-dispatch/crossline/switching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestCopyKnowsEveryTable(t *testing.T) {
	db, err := database.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var names string
	err = db.QueryRow(`SELECT group_concat(name, ' ' ORDER BY name) FROM sqlite_master WHERE type = 'table' AND name NOT IN ('goose_db_version', 'sqlite_sequence')`).Scan(&names)
	if want := strings.Join(slices.Sorted(slices.Values(database.Tables)), " "); err != nil || names != want {
		t.Errorf("the tables are %s, and the list has %s: %v", names, want, err)
	}
}

func TestNodesThatStartTogetherGetOneSchemaAndRunsOfTheirOwn(t *testing.T) {
	t.Parallel()
	server := dbtest.StartPostgres(t)
	runs := make([]uint32, 3)
	var nodes sync.WaitGroup
	for i := range runs {
		nodes.Go(func() {
			db, err := database.OpenShared(t.Context(), server.URL)
			if err == nil {
				defer db.Close()
				runs[i], err = database.NextRun(t.Context(), db)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	nodes.Wait()
	if slices.Sort(runs); !slices.Equal(runs, []uint32{1, 2, 3}) {
		t.Errorf("the runs are %v", runs)
	}
	if _, err := server.Open(t).Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, TRUE)`); err != nil {
		t.Fatal(err)
	}
	if _, err := database.OpenShared(t.Context(), server.URL); err == nil || !strings.Contains(err.Error(), "a newer Crossline") {
		t.Errorf("a newer schema gives %v", err)
	}
}

func TestALostServerIsARefusalAndIsFoundAgain(t *testing.T) {
	t.Parallel()
	server := dbtest.StartPostgres(t)
	db := server.OpenWatched(t)
	// With no context, nothing but the watch can end it.
	write := func() error {
		return database.Write(t.Context(), db, func(tx *sql.Tx) error { _, err := tx.Exec(`UPDATE site SET run = 7`); return err })
	}
	for _, outage := range []struct{ begin, end func() }{{server.Stop, server.Start}, {server.Freeze, server.Thaw}} {
		outage.begin()
		if err := write(); switching.ReasonOf(err) != database.Unavailable {
			t.Errorf("the first write gives %v", err)
		}
		testenv.Eventually(t, "the outage is known", func() bool { return database.Outage(db) != nil })
		if err := write(); switching.ReasonOf(err) != database.Unavailable || database.Closed(db) {
			t.Errorf("a later write gives %v", err)
		}
		outage.end()
		testenv.Eventually(t, "writing works again", func() bool { return database.Outage(db) == nil && write() == nil })
	}
}

func TestAWriterThatFreezesGivesUpItsTurn(t *testing.T) {
	t.Parallel()
	db := dbtest.StartPostgres(t).Open(t)
	err := database.WriteInTurn(t.Context(), db, func(*sql.Tx) error {
		if err := database.WriteInTurn(t.Context(), db, func(*sql.Tx) error { return nil }); err != nil {
			t.Errorf("the other node's write gives %v", err)
		}
		return nil
	})
	if err == nil {
		t.Error("both had the turn at once")
	}
}
