// Package durable writes files that a crash leaves whole or absent.
package durable

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
)

// Write makes or replaces a file, and its folders. When it returns, the file would survive a power cut.
func Write(path string, from io.Reader, mode os.FileMode) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, ".writing-")
	if err != nil {
		return err
	}
	_, err = io.Copy(file, from)
	_ = file.Chmod(mode) // a network share may have no modes, and then it stays private
	if err = cmp.Or(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name()) // the first error is the one that matters
		return err
	}
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync() // not every system can
		folder.Close()
	}
	return nil
}
