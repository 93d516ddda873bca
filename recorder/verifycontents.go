package recorder

import (
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// checkContents checks a record's audio, and that it has not been hidden from searches.
func (a *auditor) checkContents(l link, record Record, sound bool) error {
	findable, err := a.findable(l, record)
	if err == nil && sound && !findable {
		a.fault("%s has been hidden from searches", l.Record)
	}
	if err != nil || record.Audio == nil {
		return err
	}
	file, err := openAudio(audioFolders(a.DataDir, a.ArchiveDir), record)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if waits, err := isUnarchived(a.ctx, a.tx, record); err != nil || waits {
			a.Unarchived[record.Node]++
			return err
		}
		var found int // it may have expired since this audit began
		err = a.DB.QueryRowContext(a.ctx, `SELECT COUNT(*) FROM records WHERE id = $1 AND key > 0`, l.Record).Scan(&found)
		if err == nil && (found > 0 || l.key < 0) {
			a.fault("the audio of %s was removed (%s)", l.Record, record.Audio.File)
		}
		return err
	case err != nil:
		return err
	}
	defer file.Close()
	if a.AudioFiles++; checkAudio(file, *record.Audio) != nil {
		a.fault("the audio of %s was altered (%s)", l.Record, record.Audio.File)
	}
	return nil
}

// findable reports whether the index has all of a record, or else a later revision has replaced it.
func (a *auditor) findable(l link, record Record) (found bool, err error) {
	ask := func(query string, args ...any) {
		if found && err == nil {
			err = a.tx.QueryRow(query, args...).Scan(&found)
		}
	}
	if l.key < 0 {
		// By its count, since the chains of two nodes have no order between them.
		_, successor, err := a.catalog.current(l.Record)
		return successor != nil && successor.Revision > record.Revision, err
	}
	found = l.key>>keySerialBits == keyAt(record.Start)>>keySerialBits
	terms := termsOf(record)
	mask, sketch := maskOf(record), sketchOf(terms...)
	ask(fmt.Sprintf(`SELECT COUNT(*) = %d FROM record_terms WHERE term IN (%s) AND key = $1 AND mask = $2 AND sketch = $3 AND ended = $4`, len(terms), commaList(terms)),
		l.key, mask, sketch, endedOf(record))
	if record.Kind == KindMessage {
		ask(`SELECT COUNT(*) > 0 FROM record_texts WHERE key = $1 AND mask = $2 AND sketch = $3 AND text = $4`, l.key, mask, sketch, fold(record.Text))
	}
	for _, name := range namesOf(record) {
		if !a.names[name] {
			ask(`SELECT COUNT(*) > 0 FROM record_names WHERE name = $1`, name)
			a.names[name] = found
		}
	}
	return found, err
}

// checkUnsealed finds rows outside the chains that pass for finished records.
func (a *auditor) checkUnsealed() error {
	return database.Each(a.ctx, a.tx, func(rows *sql.Rows) error {
		var id string
		var document []byte
		var record Record
		err := rows.Scan(&id, &document)
		if err == nil && (json.Unmarshal(document, &record) != nil || !record.Live || record.Kind != KindCall) {
			a.fault("%s was added: it is in no chain", id)
		}
		return err
	}, `SELECT id, document FROM records WHERE epoch <= 0`)
}

func checkAudio(file *os.File, want Audio) error {
	hash := sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, math.MaxInt64)); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != want.SHA256 {
		return errors.New("its hash is not the one in its record")
	}
	return nil
}
