package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// EachAudioFile visits the files that a copy of a site's database names, and its nodes' public keys, with
// the place of each within a data folder. A call that was live then is restored as interrupted. A file that has gone since is
// skipped, and [Verify] judges its absence.
func EachAudioFile(ctx context.Context, copied *sql.DB, dataDir, archiveDir string, visit func(name string, file fs.File) error) error {
	for _, key := range NodeKeyFiles(dataDir, archiveDir) {
		file, err := os.Open(key)
		if err != nil {
			return err
		}
		if err := cmp.Or(visit(path.Join(recordingsDir(""), keysFolder, filepath.Base(key)), file), file.Close()); err != nil {
			return err
		}
	}
	return database.Each(ctx, copied, func(rows *sql.Rows) error {
		var document []byte
		var record Record
		if err := rows.Scan(&document); err != nil {
			return err
		}
		if json.Unmarshal(document, &record) != nil || (record.Audio == nil && !record.Live) {
			return nil
		}
		name := path.Join(openFolder, record.ID+fileSuffix)
		if record.Audio != nil {
			name = record.Audio.File
		}
		file, err := openAudio(audioFolders(dataDir, archiveDir), record)
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		defer file.Close()
		return visit(path.Join(recordingsDir(""), name), file)
	}, `SELECT r.document FROM record_terms t JOIN records r ON r.key = t.key WHERE t.term IN ($1, $2)`,
		int64(kindTerm(KindCall)), int64(kindTerm(KindLineRecording)))
}

// EachSealedFile visits the files of a stopped site that belong in a cluster's archive, with the place of
// each there.
func EachSealedFile(dataDir string, visit func(path, place string) error) error {
	dir := recordingsDir(dataDir) + string(filepath.Separator) // it may be a link to another disk
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case path == dir && errors.Is(err, fs.ErrNotExist):
			return nil
		case path == filepath.Join(dir, openFolder):
			return fs.SkipDir
		case err != nil || entry.IsDir():
			return err
		}
		return visit(path, strings.TrimPrefix(path, dir))
	})
}
