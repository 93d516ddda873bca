package recorder

import (
	"context"
	"crypto/ed25519"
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
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// Audit is a check of a site's records, which may be made while it runs.
type Audit struct {
	DB      *sql.DB
	DataDir string
	Key     ed25519.PublicKey
	// Heads were kept off the machine. Without them, whoever has the signing key can cut a chain short
	// or rebuild it unnoticed.
	Heads []Head
	// Fault is called for each thing that is wrong.
	Fault func(string)
}

// Findings count what an audit saw.
type Findings struct {
	Chains, Records, AudioFiles, Faults int
	// ExpiredBefore is the time up to which records have lawfully expired, under a rule of KeepDays.
	ExpiredBefore time.Time
	KeepDays      int
}

// link is a row of a chain.
type link struct {
	Head
	key              int64
	previous         string
	document, digest sql.NullString
}

type chainID struct {
	node  string
	epoch uint32
}

type auditor struct {
	Audit
	Findings
	ctx context.Context
	tx  *sql.Tx

	heads  map[chainID][]Head
	stored map[chainID]uint64 // the sequence of each chain's own head
	expiry Expiry
	kept   int // records that are older than the expiry
}

// Verify checks every chain, record and audio file. The error is for a check that could not be made.
func Verify(ctx context.Context, audit Audit) (Findings, error) {
	tx, err := audit.DB.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return Findings{}, err
	}
	defer func() { _ = tx.Rollback() }() // it changed nothing
	a := &auditor{Audit: audit, ctx: ctx, tx: tx, heads: map[chainID][]Head{}, stored: map[chainID]uint64{}}
	if err := a.gather(); err != nil {
		return a.Findings, err
	}
	var last link
	rows := 0 // of the present chain
	err = database.Each(ctx, tx, func(found *sql.Rows) error {
		var l link
		if err := found.Scan(&l.key, &l.Record, &l.Node, &l.Epoch, &l.Sequence, &l.Sealed, &l.previous, &l.Link, &l.document, &l.digest); err != nil {
			return err
		}
		if l.Node != last.Node || l.Epoch != last.Epoch {
			a.endChain(last)
			last, rows = link{Head: Head{Node: l.Node, Epoch: l.Epoch}}, 0
			a.Chains++
		}
		err := a.check(l, last, rows)
		last, rows = l, rows+1
		return err
	}, `SELECT key, id, node, epoch, sequence, sealed, previous, link, document, digest FROM records WHERE epoch > 0 ORDER BY node, epoch, sequence`)
	if err != nil {
		return a.Findings, err
	}
	a.endChain(last)
	for _, heads := range a.heads {
		a.fault("%s is missing: it had at least %d records, up to %s", heads[0].chainName(), heads[0].Sequence, heads[0].Record)
	}
	if a.expiry.Kept != nil && a.kept < *a.expiry.Kept {
		a.fault("%d records that were under a hold have been removed", *a.expiry.Kept-a.kept)
	}
	return a.Findings, a.checkUnsealed()
}

func (a *auditor) fault(format string, args ...any) {
	a.Faults++
	a.Fault(fmt.Sprintf(format, args...))
}

// gather reads the heads and the latest expiry. The records that hold them are checked in their turn.
func (a *auditor) gather() error {
	own, err := readHeads(a.ctx, a.tx)
	if err != nil {
		return err
	}
	for _, head := range own {
		a.stored[chainID{head.Node, head.Epoch}] = head.Sequence
	}
	documents, err := column[[]byte](a.ctx, a.tx, `SELECT r.document FROM record_terms t JOIN records r ON r.key = t.key
		WHERE t.term = $1 AND r.epoch > 0 ORDER BY t.key`, int64(kindTerm(Housekeeping)))
	for _, document := range documents {
		var record Record
		if json.Unmarshal(document, &record) != nil {
			continue
		}
		if record.Previous != nil {
			own = append(own, *record.Previous)
		}
		if e := record.Expiry; e != nil && (e.Before.After(record.Start.AddDate(0, 0, -e.KeepDays)) || record.Start.After(time.Now().Add(time.Hour))) {
			a.fault("%s expires records before their time", record.ID)
		} else if e != nil && !e.Before.Before(a.expiry.Before) {
			a.expiry, a.ExpiredBefore, a.KeepDays = *e, e.Before, e.KeepDays
		}
	}
	for _, head := range append(own, a.Heads...) {
		if id := (chainID{head.Node, head.Epoch}); ed25519.Verify(a.Key, head.signed(), head.Signature) {
			a.heads[id] = append(a.heads[id], head)
		} else {
			a.fault("the head of %s at %d was altered, or was not signed with this key", head.chainName(), head.Sequence)
		}
	}
	return err
}

func (a *auditor) expired(l link) bool {
	return !l.document.Valid && l.Sealed < a.expiry.Before.UnixMilli()
}

func (a *auditor) check(l, last link, place int) error {
	digest := l.digest.String
	if l.document.Valid {
		digest = digestOf([]byte(l.document.String))
	}
	end := chainEnd{last.Head}
	end.extend(l.Record, l.Sealed, digest)
	sound := false
	switch gap := l.Sequence - last.Sequence - 1; {
	case place == 0 && gap > 0 && a.expired(l):
		// Expiry has removed the chain's beginning. It leaves two rows, so that the second's time is proven.
	case place == 1 && last.Sequence > 1 && !last.document.Valid && l.document.Valid:
		a.fault("the beginning of %s, up to %s, was removed and not by expiry", l.chainName(), last.Record)
	case gap == 1:
		a.fault("%s was removed (%s, number %d)", l.previous, l.chainName(), l.Sequence-1)
	case gap > 0:
		a.fault("%d records were removed from %s, after %q and up to %s", gap, l.chainName(), last.Record, l.previous)
	case end.Link != l.Link || end.Sealed != l.Sealed || l.previous != last.Record:
		a.fault("%s was altered (%s, number %d)", l.Record, l.chainName(), l.Sequence)
	case !l.document.Valid && !a.expired(l):
		a.fault("%s was removed before its time", l.Record)
	default:
		sound = true
	}
	for _, head := range a.heads[chainID{l.Node, l.Epoch}] {
		if head.Sequence == l.Sequence && (head.Link != l.Link || head.Sealed != l.Sealed) {
			a.fault("%s was rebuilt: up to %s it does not match its signed head", l.chainName(), head.Record)
		}
	}
	if !l.document.Valid {
		return nil
	}
	if a.Records++; l.Sealed < a.expiry.Before.UnixMilli() {
		a.kept++
	}
	var record Record
	if err := json.Unmarshal([]byte(l.document.String), &record); err != nil && sound {
		return err
	} else if err != nil {
		return nil
	}
	return a.checkContents(l, record, sound)
}

func (a *auditor) endChain(last link) {
	id := chainID{last.Node, last.Epoch}
	var furthest Head
	for _, head := range a.heads[id] {
		if head.Sequence > furthest.Sequence {
			furthest = head
		}
	}
	switch delete(a.heads, id); {
	case furthest.Sequence > last.Sequence:
		a.fault("%s was cut short: %d records after %s, up to %s, were removed", last.chainName(), furthest.Sequence-last.Sequence, last.Record, furthest.Record)
	case a.stored[id] < last.Sequence:
		a.fault("%s goes on past its signed head, up to %s", last.chainName(), last.Record)
	}
}

// checkContents checks a record's audio, and that it has not been hidden from searches.
func (a *auditor) checkContents(l link, record Record, sound bool) (err error) {
	var found int
	terms := termsOf(record)
	if l.key < 0 {
		terms = []term{0}
		err = a.tx.QueryRow(`SELECT COUNT(*) FROM records WHERE id = $1 AND key > 0 AND (epoch > $2 OR (epoch = $2 AND sequence > $3))`,
			l.Record, l.Epoch, l.Sequence).Scan(&found)
	} else if l.key>>keySerialBits == keyAt(record.Start)>>keySerialBits {
		err = a.tx.QueryRow(fmt.Sprintf(`SELECT COUNT(*) FROM record_terms WHERE term IN (%s) AND key = $1 AND mask = $2`, commaList(terms)),
			l.key, maskOf(record)).Scan(&found)
	}
	if err == nil && sound && found != len(terms) {
		a.fault("%s has been hidden from searches", l.Record)
	}
	if err != nil || record.Audio == nil {
		return err
	}
	file, err := openAudio(recordingsDir(a.DataDir), record)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		// It may have expired since this audit began.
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

// checkUnsealed finds rows outside the chains that pass for finished records.
func (a *auditor) checkUnsealed() error {
	return database.Each(a.ctx, a.tx, func(rows *sql.Rows) error {
		var id string
		var document []byte
		var record Record
		err := rows.Scan(&id, &document)
		if err == nil && (json.Unmarshal(document, &record) != nil || !record.Live || record.Kind != Call) {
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
