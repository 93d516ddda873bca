package dbtest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

// PostgreSQL refuses to run as root, so root runs it as this user.
const nobody = 65534

// Postgres is a server that one test has to itself, on a loopback address of its own.
type Postgres struct {
	// URL is for cluster.postgres.
	URL     string
	Address netip.AddrPort

	t       testing.TB
	program string
	dir     string
	process *exec.Cmd
}

// StartPostgres starts a server with an empty database, and stops it when the test ends. It takes about
// a tenth of a second, since initdb's result is kept in the user's cache folder.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := &Postgres{t: t, program: findProgram(t), Address: netip.AddrPortFrom(testenv.Loopback(t), 15432), dir: ownFolder(t)}
	p.URL = fmt.Sprintf("postgres://crossline@%v/postgres?sslmode=disable", p.Address)
	check(t, os.CopyFS(p.dir, os.DirFS(p.template())))
	handOver(t, p.dir)
	t.Cleanup(p.Stop)
	p.Start()
	return p
}

// findProgram also looks where Debian puts it, which is on nobody's PATH.
func findProgram(t testing.TB) string {
	if _, err := exec.LookPath("postgres"); err != nil {
		if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/postgres"); len(found) > 0 {
			return found[len(found)-1]
		}
	}
	return testenv.Program(t, "postgres")
}

// ownFolder is not the test's, which another user cannot enter.
func ownFolder(t testing.TB) string {
	dir, err := os.MkdirTemp("", "crossline-postgres-")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func handOver(t testing.TB, dir string) {
	if os.Geteuid() == 0 {
		check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error { return os.Chown(path, nobody, nobody) }))
	}
}

var makingTemplate sync.Mutex

// template returns a data folder fresh from initdb.
func (p *Postgres) template() string {
	makingTemplate.Lock()
	defer makingTemplate.Unlock()
	t := p.t
	cache, err := os.UserCacheDir()
	check(t, err)
	info, err := os.Stat(p.program)
	check(t, err)
	version := sha256.Sum256(fmt.Append(nil, p.program, info.Size(), info.ModTime().Unix()))
	kept := filepath.Join(cache, "crossline", fmt.Sprintf("initdb-%x", version[:6]))
	if _, err := os.Stat(kept); err == nil {
		return kept
	}
	made := ownFolder(t)
	handOver(t, made)
	initdb := command(filepath.Join(filepath.Dir(p.program), "initdb"), made, "--username=crossline", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync", "--wal-segsize=1")
	if output, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, output)
	}
	check(t, os.WriteFile(filepath.Join(made, "pg_hba.conf"), []byte("host all all 127.0.0.0/8 trust\n"), 0o600))
	// The two template databases are two thirds of the files, and no test makes a database.
	check(t, os.RemoveAll(filepath.Join(made, "base", "1")))
	check(t, os.RemoveAll(filepath.Join(made, "base", "4")))
	check(t, os.MkdirAll(filepath.Dir(kept), 0o700))
	staging, err := os.MkdirTemp(filepath.Dir(kept), "staging-")
	check(t, err)
	defer os.RemoveAll(staging)
	check(t, os.CopyFS(staging, os.DirFS(made)))
	_ = os.Rename(staging, kept) // another test binary may have been first
	return kept
}

// Start starts the server again after [Postgres.Stop], and waits until it takes connections.
func (p *Postgres) Start() {
	p.t.Helper()
	log, err := os.Create(filepath.Join(p.dir, "log"))
	check(p.t, err)
	defer log.Close()
	process := command(p.program, p.dir, "-h", p.Address.Addr().String(), "-p", fmt.Sprint(p.Address.Port()), "-k", "",
		"--fsync=off", "--autovacuum=off", "--shared_buffers=16MB", "--dynamic_shared_memory_type=mmap")
	process.Stderr = log
	check(p.t, process.Start())
	p.process = process
	testenv.Eventually(p.t, "PostgreSQL takes connections", func() bool {
		said, _ := os.ReadFile(log.Name())
		if bytes.Contains(said, []byte("ready to accept connections")) {
			return true
		}
		if bytes.Contains(said, []byte("FATAL")) && !bytes.Contains(said, []byte("FATAL:  the database system is")) {
			p.t.Fatalf("PostgreSQL did not start:\n%s", said)
		}
		return false
	})
}

// Stop ends every connection and stops the server, also one that is frozen. Its data stays.
func (p *Postgres) Stop() {
	if p.process != nil {
		p.Thaw()
		_ = p.process.Process.Signal(os.Interrupt) // it may have ended already
		_ = p.process.Wait()
		p.process = nil
	}
}

// Freeze halts all the server's processes. Connections stay open, and get no answer.
func (p *Postgres) Freeze() { setFrozen(p.process.Process.Pid, true) }

// Thaw undoes [Postgres.Freeze].
func (p *Postgres) Thaw() { setFrozen(p.process.Process.Pid, false) }
