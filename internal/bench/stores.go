package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// PostgreSQL refuses to run as root, so root runs it as this user.
const nobody = 65534

// redisServer keeps nothing on disk.
func redisServer(address netip.AddrPort) (_ program, url string, err error) {
	path, err := exec.LookPath("redis-server")
	if err != nil {
		return program{}, "", errors.New("redis-server is not on the PATH")
	}
	return program{
		name: "redis-server", path: path,
		args:  []string{"--bind", address.Addr().String(), "--port", fmt.Sprint(address.Port()), "--save", "", "--protected-mode", "no"},
		ready: func(ctx context.Context) bool { return accepts(ctx, address) },
	}, fmt.Sprint("redis://", address), nil
}

// postgresServer has PostgreSQL's default settings, and makes its data in an empty folder.
func postgresServer(address netip.AddrPort, dir string) (_ program, url string, err error) {
	path, err := exec.LookPath("postgres")
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/postgres"); err != nil && len(debian) > 0 {
		path = debian[len(debian)-1]
	} else if err != nil {
		return program{}, "", errors.New("postgres is not on the PATH")
	}
	const script = `cd "$1" && "$0/initdb" -D . -U crossline -A trust -E UTF8 --no-locale --no-sync && echo 'host all all 127.0.0.0/8 trust' >pg_hba.conf &&
		exec "$0/postgres" -D . -k '' -h "$2" -p "$3"`
	words := []string{"sh", "-c", script, filepath.Dir(path), dir, address.Addr().String(), fmt.Sprint(address.Port())}
	if os.Geteuid() == 0 {
		id := fmt.Sprint(nobody)
		words = append([]string{"setpriv", "--reuid", id, "--regid", id, "--clear-groups", "--pdeathsig", "keep"}, words...)
		if err := os.Chown(dir, nobody, nobody); err != nil {
			return program{}, "", err
		}
	}
	url = fmt.Sprintf("postgres://crossline@%v/postgres?sslmode=disable", address)
	return program{name: "postgres", path: words[0], args: words[1:], ready: func(ctx context.Context) bool {
		db, err := database.OpenShared(ctx, url)
		return err == nil && db.Close() == nil
	}}, url, nil
}
