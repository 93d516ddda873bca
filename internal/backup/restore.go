package backup

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// The site may have run again after the backup. Skipping so many runs keeps their ids from being used twice.
const skippedRuns = 1000

// Restore unpacks a backup into a data folder that is empty or absent. A backup that is damaged or cut
// short leaves nothing behind.
func Restore(ctx context.Context, in io.Reader, dataDir string) (Summary, error) {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return Summary{}, err
	}
	if entries, err := os.ReadDir(dataDir); err != nil || len(entries) > 0 {
		return Summary{}, cmp.Or(err, fmt.Errorf("%s is not empty; stop the server and move its contents aside first", dataDir))
	}
	// Inside the folder, since that may be a mount point, or its parent not writable.
	staging, err := os.MkdirTemp(dataDir, ".restoring")
	if err != nil {
		return Summary{}, err
	}
	defer os.RemoveAll(staging)
	summary, err := unpack(ctx, tar.NewReader(bufio.NewReaderSize(in, 1<<20)), staging)
	if err == nil {
		err = skipRuns(ctx, staging)
	}
	if err != nil {
		return Summary{}, err
	}
	entries, err := os.ReadDir(staging)
	for _, entry := range entries {
		err = cmp.Or(err, os.Rename(filepath.Join(staging, entry.Name()), filepath.Join(dataDir, entry.Name())))
	}
	return summary, err
}

func unpack(ctx context.Context, archive *tar.Reader, into string) (Summary, error) {
	t := tally{hash: sha256.New()}
	for ctx.Err() == nil {
		header, err := archive.Next()
		var text strings.Builder
		switch {
		case t.Files == 0 && (err != nil || header.Name != formatEntry || header.Size > 100):
			return Summary{}, errors.New("it is not a Crossline backup")
		case err != nil:
		case t.Files == 0:
			if err = t.copy(&text, header.Name, header.Size, archive); err == nil && text.String() != format {
				return Summary{}, fmt.Errorf("its format is %q, which this version cannot read", strings.TrimSpace(text.String()))
			}
		case header.Name == hashEntry:
			if _, err := io.Copy(&text, io.LimitReader(archive, 100)); err != nil || text.String() != t.sum() {
				return Summary{}, errors.New("the backup is damaged: its contents do not match its hash")
			}
			return t.Summary, nil
		case header.Typeflag != tar.TypeReg || !filepath.IsLocal(header.Name):
			return Summary{}, fmt.Errorf("the backup is damaged: it holds %q", header.Name)
		default:
			err = t.extract(filepath.Join(into, header.Name), header, archive)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, tar.ErrHeader) {
			return Summary{}, fmt.Errorf("the backup is damaged or cut short: %w", err)
		} else if err != nil {
			return Summary{}, err
		}
	}
	return Summary{}, ctx.Err()
}

func (t *tally) extract(path string, header *tar.Header, from io.Reader) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600|header.FileInfo().Mode()&0o044)
	if err != nil {
		return err
	}
	return cmp.Or(t.copy(file, header.Name, header.Size, from), file.Sync(), file.Close())
}

func skipRuns(ctx context.Context, dataDir string) error {
	db, err := database.Open(ctx, dataDir)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `UPDATE site SET run = run + $1`, skippedRuns)
	return cmp.Or(err, db.Close())
}
