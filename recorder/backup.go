package recorder

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"io/fs"
	"path"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// EachAudioFile visits the files that a copy of a site's database names, with the place of each within
// a data folder. A call that was live then is restored as interrupted. A file that has gone since is
// skipped, and [Verify] judges its absence.
func EachAudioFile(ctx context.Context, copied *sql.DB, dataDir string, visit func(name string, file fs.File) error) error {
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
		file, err := openAudio(recordingsDir(dataDir), record)
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		defer file.Close()
		return visit(path.Join(recordingsDir(""), name), file)
	}, `SELECT r.document FROM record_terms t JOIN records r ON r.key = t.key WHERE t.term IN ($1, $2)`,
		int64(kindTerm(Call)), int64(kindTerm(LineRecording)))
}
