//go:build linux || darwin || freebsd

package recorder

import "golang.org/x/sys/unix"

func freeSpace(dir string) (bytes int64, known bool) {
	var stat unix.Statfs_t
	err := unix.Statfs(dir, &stat)
	return int64(stat.Bavail) * int64(stat.Bsize), err == nil //nolint:unconvert // the types differ between systems
}
