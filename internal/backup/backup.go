// Package backup copies a site's data into one tar file while the server runs, and restores it.
package backup

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/recorder"
)

const (
	formatEntry = "format"
	format      = "crossline backup 1\n"
	// The last entry is a hash of the names and contents of all before it.
	hashEntry = "sha256"
	// SiteFile is the name of the site file's copy, in a backup and in a restored data folder.
	SiteFile = "site-at-backup.yaml"
)

// Summary counts the files of a backup.
type Summary struct {
	Files int
	Bytes int64
}

// tally hashes and counts the entries that pass through it.
type tally struct {
	Summary
	hash hash.Hash
}

func (t *tally) copy(to io.Writer, name string, size int64, from io.Reader) error {
	fmt.Fprintf(t.hash, "%q %d\n", name, size)
	t.Files, t.Bytes = t.Files+1, t.Bytes+size
	_, err := io.CopyN(io.MultiWriter(to, t.hash), from, size)
	return err
}

func (t *tally) sum() string { return fmt.Sprintf("%x\n", t.hash.Sum(nil)) }

type writer struct {
	tally
	archive *tar.Writer
}

// Write backs up the database as of one moment, the audio that it names, the keys and the site file. It
// needs room in the scratch folder for a copy of the database.
func Write(ctx context.Context, out io.Writer, site config.Site, scratch string) (Summary, error) {
	snapshot, err := os.MkdirTemp(scratch, ".crossline-backup")
	if err != nil {
		return Summary{}, err
	}
	defer os.RemoveAll(snapshot)
	if err := copyDatabase(ctx, site, snapshot); err != nil {
		return Summary{}, err
	}
	buffered := bufio.NewWriterSize(out, 1<<20)
	w := &writer{tally{hash: sha256.New()}, tar.NewWriter(buffered)}
	err = cmp.Or(w.addText(formatEntry, format), w.addPath(SiteFile, site.Path), w.addPath(database.File, filepath.Join(snapshot, database.File)))
	if err == nil {
		err = w.addLooseFiles(site.DataDir)
	}
	if err == nil {
		err = w.addAudio(ctx, site, snapshot)
	}
	if err != nil {
		return Summary{}, err
	}
	summary := w.Summary
	return summary, cmp.Or(w.addText(hashEntry, w.sum()), w.archive.Close(), buffered.Flush())
}

func copyDatabase(ctx context.Context, site config.Site, into string) error {
	db, err := database.OpenSiteToRead(ctx, site)
	if err != nil {
		return err
	}
	defer db.Close()
	// A cluster's backup has the same form as a single machine's, so either restores to either.
	if site.Cluster != nil {
		snapshot, err := database.Open(ctx, into)
		if err != nil {
			return err
		}
		return cmp.Or(database.Write(ctx, snapshot, func(tx *sql.Tx) error { return database.Copy(ctx, tx, db) }), snapshot.Close())
	}
	_, err = db.ExecContext(ctx, `VACUUM INTO $1`, filepath.Join(into, database.File))
	return err
}

// addLooseFiles adds the keys and certificates.
func (w *writer) addLooseFiles(dataDir string) error {
	entries, err := os.ReadDir(dataDir)
	for _, entry := range entries {
		name := entry.Name()
		if err == nil && entry.Type().IsRegular() && !strings.HasPrefix(name, database.File) && !strings.HasPrefix(name, ".") &&
			!slices.Contains([]string{"lock", SiteFile}, name) {
			err = w.addPath(name, filepath.Join(dataDir, name))
		}
	}
	return err
}

func (w *writer) addAudio(ctx context.Context, site config.Site, snapshot string) error {
	db, err := database.OpenToRead(ctx, snapshot)
	if err != nil {
		return err
	}
	defer db.Close()
	archiveDir := ""
	if site.Cluster != nil {
		archiveDir = site.Cluster.ArchiveDir
		if _, err := os.Stat(archiveDir); err != nil { // or the backup would lack its audio
			return fmt.Errorf("cluster.archive_dir: %w", err)
		}
	}
	return recorder.EachAudioFile(ctx, db, site.DataDir, archiveDir, w.addFile)
}

func (w *writer) addPath(name, source string) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	return w.addFile(name, file)
}

// addFile takes a file that is still growing as far as it has got.
func (w *writer) addFile(name string, file fs.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return w.add(&tar.Header{Name: path.Clean(name), Size: info.Size(), Mode: int64(info.Mode().Perm()), ModTime: info.ModTime()}, file)
}

func (w *writer) addText(name, text string) error {
	return w.add(&tar.Header{Name: name, Size: int64(len(text)), Mode: 0o644}, strings.NewReader(text))
}

func (w *writer) add(header *tar.Header, from io.Reader) error {
	if err := w.archive.WriteHeader(header); err != nil {
		return err
	}
	return w.copy(w.archive, header.Name, header.Size, from)
}
