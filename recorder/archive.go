package recorder

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/durable"
	"github.com/crossline-dispatch/crossline/switching"
)

// elsewhere is the reason for refusing audio that is on another node's disk, or in an archive that cannot be read.
const elsewhere switching.Reason = "audio_elsewhere"

// keysFolder, within the archive, has the public key of every node.
const keysFolder = "keys"

const (
	archiveInterval  = time.Second
	archiveStallTime = 10 * time.Second
	archivedInBatch  = 100
	// Closing waits no longer for the archiver, which a hung mount may hold for good.
	archiverGrace = 50 * time.Millisecond
)

// archiver moves this node's sealed audio to the archive. The database lists what is left to move.
type archiver struct {
	*Recorder
	wake, stopped chan struct{}
	watchdog      *time.Timer
}

func newArchiver(r *Recorder) *archiver {
	return &archiver{Recorder: r, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
}

func (a *archiver) run(ctx context.Context) {
	defer close(a.stopped)
	a.watchdog = time.AfterFunc(archiveStallTime, func() { a.report(ctx, fmt.Errorf("it has not answered for %v", archiveStallTime)) })
	for ctx.Err() == nil {
		a.watchdog.Reset(archiveStallTime)
		err := a.publishKey()
		if err == nil {
			err = a.moveAll(ctx)
		}
		a.watchdog.Stop()
		if err == nil {
			a.options.Core.ClearCondition("archive_failed")
		} else if switching.ReasonOf(err) != database.Unavailable {
			a.report(ctx, err)
		}
		select {
		case <-a.wake:
		case <-time.After(archiveInterval):
		case <-ctx.Done():
		}
	}
	a.watchdog.Stop()
}

func (a *archiver) report(ctx context.Context, err error) {
	if ctx.Err() == nil {
		a.faults.Report(0, "audio_not_archived", zap.Error(err))
		a.alarm("archive_failed", switching.Major, "recordings wait on node %s, since the archive does not take them: %v", a.options.Node, err)
	}
}

// publishKey also finds out whether the archive is there. It never makes the folder itself, which
// would hide a lost mount.
func (a *archiver) publishKey() error {
	key := a.PublicKey()
	sum := sha256.Sum256(key)
	path := filepath.Join(a.archiveDir(), keysFolder, fmt.Sprintf("%s-%x.pub.pem", a.options.Node, sum[:4]))
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := os.Stat(a.archiveDir()); err != nil {
		return err
	}
	return durable.Write(path, bytes.NewReader(key), 0o644)
}

// moveAll goes on past a file that fails, and returns the first such failure.
func (a *archiver) moveAll(ctx context.Context) (failure error) {
	type waiting struct{ id, file string }
	for after := ""; ; {
		var batch []waiting
		err := database.Each(ctx, a.options.DB, func(rows *sql.Rows) error {
			batch = append(batch, waiting{})
			return rows.Scan(&batch[len(batch)-1].id, &batch[len(batch)-1].file)
		}, `SELECT id, file FROM unarchived WHERE node = $1 AND id > $2 ORDER BY id LIMIT $3`, a.options.Node, after, archivedInBatch)
		for _, w := range batch {
			if err = cmp.Or(err, ctx.Err()); err == nil {
				a.watchdog.Reset(archiveStallTime)
				after, failure = w.id, cmp.Or(failure, a.move(ctx, w.id, filepath.FromSlash(w.file)))
			}
		}
		if err != nil || len(batch) < archivedInBatch {
			return cmp.Or(err, failure)
		}
	}
}

func (a *archiver) move(ctx context.Context, id, file string) error {
	if _, err := os.Stat(a.openPath(id)); err == nil {
		return nil // it has not yet been moved to its place here
	}
	documents, err := column[[]byte](ctx, a.options.DB, `SELECT document FROM records WHERE id = $1 AND key > 0`, id)
	if err != nil {
		return err
	}
	if filepath.IsLocal(file) {
		local := filepath.Join(a.dir, file)
		// It may have expired meanwhile, or another node may have taken in the same file of a line.
		var record Record
		if len(documents) > 0 && (json.Unmarshal(documents[0], &record) != nil || record.Node == a.options.Node) {
			if err := a.copy(local, file); err != nil {
				return err
			}
		}
		if err := os.Remove(local); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	_, err = a.options.DB.ExecContext(ctx, `DELETE FROM unarchived WHERE node = $1 AND id = $2`, a.options.Node, id)
	return err
}

func (a *archiver) copy(local, file string) error {
	source, err := os.Open(local)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // it has been moved already, or else Verify names it
	} else if err != nil {
		return err
	}
	defer source.Close()
	if _, err := os.Stat(a.archiveDir()); err != nil {
		return err
	}
	return durable.Write(filepath.Join(a.archiveDir(), file), source, 0o600)
}

// isUnarchived reports whether a record's audio has yet to leave the node that made it.
func isUnarchived(ctx context.Context, db database.Querier, record Record) (bool, error) {
	if record.Node == "" || record.Audio == nil {
		return record.Node != "" && record.Live, nil
	}
	found, err := column[string](ctx, db, `SELECT id FROM unarchived WHERE node = $1 AND id = $2`, record.Node, record.ID)
	return len(found) > 0, err
}

// isAway reports whether a record's audio is only on another node's disk.
func (r *Recorder) isAway(ctx context.Context, record Record) (bool, error) {
	if record.Node == r.options.Node {
		return false, nil
	}
	return isUnarchived(ctx, r.options.DB, record)
}

// NodeKeyFiles lists the public keys of a cluster's nodes. A site that was restored from a cluster's
// backup has them in its data folder.
func NodeKeyFiles(dataDir, archiveDir string) (paths []string) {
	for _, dir := range audioFolders(dataDir, archiveDir) {
		entries, _ := os.ReadDir(filepath.Join(dir, keysFolder)) // a single machine has none
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) == ".pem" {
				paths = append(paths, filepath.Join(dir, keysFolder, entry.Name()))
			}
		}
	}
	return paths
}

// audioFolders are in the order in which a file passes through them.
func audioFolders(dataDir, archiveDir string) []string {
	return including([]string{recordingsDir(dataDir)}, archiveDir)
}
