package tests

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/dbtest"
	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// storesOfStandby runs a node's storage work until the test ends.
func storesOfStandby(t *testing.T, site config.Site) server.Stores {
	opened, done := make(chan server.Stores, 1), make(chan error)
	go func() {
		done <- server.StandBy(t.Context(), site, zap.NewNop(), func(_ context.Context, stores server.Stores) { opened <- stores })
	}()
	t.Cleanup(func() { check(t, <-done) })
	testenv.Eventually(t, "the standby's stores are open", func() bool { return len(opened) > 0 })
	return <-opened
}

func TestDispatchGoesOnWithoutPostgresAndAStandbyCatchesUp(t *testing.T) {
	t.Parallel()
	ctx, postgres := t.Context(), dbtest.StartPostgres(t)
	s := startSite(t, func(site *config.Site) {
		site.Cluster = &config.Cluster{Node: "a", Postgres: config.Password(postgres.URL), ArchiveDir: t.TempDir()}
	})
	other := s.config
	other.DataDir, other.Cluster = t.TempDir(), new(*s.config.Cluster)
	other.Cluster.Node = "b"
	standby := storesOfStandby(t, other)
	s.load(directory.Radios, "number,name\n1000001,司机\n")
	testenv.Eventually(t, "the standby has the new name", func() bool { return standby.Directory.Name(1000001) == "司机" })

	postgres.Freeze()
	api := s.login(9000001)
	must(api.OpenIncident(ctx, &pb.OpenIncidentRequest{Name: "积水\x00", Lines: []uint32{1}}))(t)
	must(api.SendMessage(ctx, &pb.SendMessageRequest{Targets: client.Numbers(1000001), Content: text("请限速")}))(t)
	_, err := api.SearchRecords(ctx, &pb.SearchRecordsRequest{})
	refused(t, err, string(database.Unavailable))
	testenv.Eventually(t, "there is an alarm", func() bool {
		return slices.ContainsFunc(s.Core.Snapshot(switching.AlarmTopic).Alarms, func(a switching.Alarm) bool { return a.Condition == "database_failed" })
	})
	s.Close()

	postgres.Thaw()
	storesOfStandby(t, s.config)
	for _, q := range []recorder.Query{{Text: "限速"}, {Kinds: []recorder.Kind{recorder.KindIncident}}, {Kinds: []recorder.Kind{recorder.KindAction}, User: "admin"}} {
		testenv.Eventually(t, fmt.Sprintf("the other node finds %+v", q), func() bool {
			found, _, _ := standby.Recorder.Search(ctx, q, 10, "")
			return len(found) > 0
		})
	}
	if !slices.ContainsFunc(must(standby.Journal.Lasting(ctx))(t), func(change switching.Change) bool {
		incident, _ := change.(switching.Incident)
		return strings.HasPrefix(incident.Name, "积水")
	}) {
		t.Error("the next active node would not get the incident")
	}
}

// rowsOf returns every row but the count of runs, in one form for both kinds of database.
func rowsOf(t *testing.T, db *sql.DB) map[string][]string {
	tables := map[string][]string{}
	for _, table := range database.Tables[1:] {
		check(t, database.EachRow(t.Context(), db, table, func(values []any) error {
			tables[table] = append(tables[table], fmt.Sprintf("%#v", values))
			return nil
		}))
		slices.Sort(tables[table])
	}
	return tables
}

func TestASiteMovesIntoAClusterAndThroughItsBackupIntoAnother(t *testing.T) {
	t.Parallel()
	s := serve(t, noKeepAlive...)
	run := func(args ...string) *process { return start(t, s.dir, nil, binary(t), args...) }
	fails := func(why string, args ...string) {
		t.Helper()
		p := run(args...)
		if p.wait() == 0 {
			t.Fatalf("%v succeeded", args)
		}
		contains(t, p.output(), why)
	}
	// joining writes a site file for a node of a new cluster.
	joining := func(name, dataDir string) (config.Site, *dbtest.Postgres) {
		postgres, single := dbtest.StartPostgres(t), string(must(os.ReadFile(filepath.Join(s.dir, "site.yaml")))(t))
		check(t, os.Mkdir(filepath.Join(s.dir, name), 0o700))
		text := strings.Replace(single, "data_dir: ", "data_dir: "+dataDir+" # ", 1) + fmt.Sprintf(
			"\ncluster: {node: a, listen: '%v', peers: ['%v'], secret: %s, redis: 'redis://%v', postgres: '%s', archive_dir: %s}\n",
			s.addr(1, 7402), s.addr(2, 7402), strings.Repeat("s", 32), s.addr(1, 6379), postgres.URL, filepath.Join(s.dir, name))
		return must(config.Load(writeFile(t, s.dir, name+".yaml", text)))(t), postgres
	}
	s.answerer("-rtp_echo")
	s.ctl("groups", "import", "../deploy/groups.csv")
	s.ctl("radios", "import", writeFile(t, s.dir, "radios.csv", "number,name\n2000001,司机\n"))
	s.ctl("incidents", "open", "区间积水", "1", "2")
	s.ctl("messages", "send", "1000001", "请限速", "--wait", "0s")
	s.ctl("calls", "place", "2000001", "--say", writeWAV(t, s.dir, tones(700)), "--for", "500ms")
	s.awaitCtl(`"outcome":"normal"`, "recordings", "--json")
	s.ctl("holds", "place", "c1-1", "inquiry")
	s.ctl("recordings", "export", "c1-1", "--out", filepath.Join(s.dir, "before.wav"))
	first, postgres := joining("first", "data")
	fails("another Crossline is using", "migrate", "--config", "first.yaml")
	s.signal(syscall.SIGTERM)

	single := must(database.Open(t.Context(), first.DataDir))(t)
	must(single.Exec(`INSERT INTO elements VALUES ('e', '{"id":"e"}');
		INSERT INTO logins VALUES ('0123456789abcdef', 'admin', 0, x'', '', 1, 9e12);
		INSERT INTO shelf VALUES ('s', x'00ff', 1, 1, x''), ('s', x'', 1, 1, NULL);
		INSERT INTO ingested_files VALUES (1, x'ff', 1, x'2e', -1, 1, 'l1-1', 1, 1, x'00')`))(t)
	want := rowsOf(t, single)
	check(t, single.Close())
	if len(want) != len(database.Tables)-3 { // all but a cluster's own two, and the runs
		t.Errorf("only %d tables have rows", len(want))
	}
	if _, err := server.Start(t.Context(), first, zap.NewNop(), ""); err == nil || !strings.Contains(err.Error(), "crossline migrate") {
		t.Fatalf("starting before the move gives %v", err)
	}

	// A failure while the tables are copied, and one after they have been.
	shared, obstacle := postgres.Open(t), filepath.Join(first.DataDir, "crossline.db.migrated")
	must(shared.Exec(`ALTER TABLE holds RENAME TO away`))(t)
	fails("copying holds", "migrate", "--config", "first.yaml")
	must(shared.Exec(`ALTER TABLE away RENAME TO holds`))(t)
	check(t, os.Mkdir(obstacle, 0o700))
	fails("rename", "migrate", "--config", "first.yaml")
	check(t, os.Remove(obstacle))
	run("migrate", "--config", "first.yaml").succeeds()
	fails("moved already", "migrate", "--config", "first.yaml")
	if got := rowsOf(t, shared); !reflect.DeepEqual(got, want) {
		t.Errorf("the moved rows are\n%v\nand not\n%v", got, want)
	}

	replays := func(site config.Site) {
		node := must(server.Start(t.Context(), site, zap.NewNop(), ""))(t)
		defer node.Close()
		out := filepath.Join(t.TempDir(), "after.wav")
		s.ctl("recordings", "export", "c1-1", "--out", out)
		if !slices.Equal(readWAV(t, out), readWAV(t, filepath.Join(s.dir, "before.wav"))) {
			t.Error("the call sounds different")
		}
		contains(t, s.ctl("incidents"), "区间积水")
	}
	replays(first)
	contains(t, run("verify", "--config", "first.yaml").succeeds(), "2 chain(s), with 1 audio file(s)")

	run("backup", "--config", "first.yaml", "cluster.tar").succeeds()
	second, another := joining("second", "restored")
	run("restore", "--config", "second.yaml", "cluster.tar").succeeds()
	if got, want := rowsOf(t, another.Open(t)), rowsOf(t, shared); !reflect.DeepEqual(got, want) {
		t.Errorf("the restored rows are\n%v\nand not\n%v", got, want)
	}
	replays(second)
	contains(t, run("verify", "--config", "second.yaml").succeeds(), "3 chain(s), with 1 audio file(s)")
	check(t, os.RemoveAll(second.DataDir))
	fails("is in use", "restore", "--config", "second.yaml", "cluster.tar")
	contains(t, run("verify", "--data", second.DataDir).succeeds(), "2 chain(s), with 1 audio file(s)")
}
