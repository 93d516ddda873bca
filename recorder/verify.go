package recorder

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
)

// The clock may have been set back by this much since an expiry. Any more would let whoever sets it
// forward delete early unnoticed.
const clockSlack = 24 * time.Hour

const linksInPage = 200

// VerifyOptions is a check of a site's records, which may be made while it runs.
type VerifyOptions struct {
	DB      *sql.DB
	DataDir string
	Key     ed25519.PublicKey
	// A cluster also has an archive, and a key for each node. Any of the keys may sign any chain.
	ArchiveDir string
	NodeKeys   []ed25519.PublicKey
	// Heads were kept off the machine. Without them, whoever has the signing key can cut a chain short
	// or rebuild it unnoticed.
	Heads []Head
	// Fault is called for each thing that is wrong.
	Fault func(string)
}

// Findings count what an audit saw.
type Findings struct {
	Chains, Records, AudioFiles, Faults int
	// Unarchived counts the audio files that could not be checked, by the node that still has them.
	Unarchived map[string]int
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
	young            bool // by the running clock, whatever its seal says
}

type chainID struct {
	node  string
	epoch uint32
}

type auditor struct {
	VerifyOptions
	Findings
	ctx     context.Context
	tx      *sql.Tx
	catalog *catalog

	heads  map[chainID][]Head
	stored map[chainID]uint64 // the sequence of each chain's own head
	names  map[string]bool    // that are known to be in the index
	// The latest expiry reaches less far than ExpiredBefore if keep_days has been raised.
	latest Expiry
	kept   int // records that are older than it
}

// Verify checks every chain, record and audio file. The error is for a check that could not be made.
func Verify(ctx context.Context, audit VerifyOptions) (Findings, error) {
	if audit.ArchiveDir != "" {
		if _, err := os.Stat(audit.ArchiveDir); err != nil {
			return Findings{}, fmt.Errorf("the archive: %w", err)
		}
	}
	tx, err := audit.DB.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return Findings{}, err
	}
	defer func() { _ = tx.Rollback() }() // it changed nothing
	a := &auditor{VerifyOptions: audit, ctx: ctx, tx: tx, catalog: newCatalog(ctx, tx), heads: map[chainID][]Head{}, stored: map[chainID]uint64{}, names: map[string]bool{}}
	a.Unarchived = map[string]int{}
	if err := a.gather(); err != nil {
		return a.Findings, err
	}
	var last link
	rows := 0 // of the present chain
	err = a.eachLink(func(l link) error {
		if l.Node != last.Node || l.Epoch != last.Epoch {
			a.endChain(last)
			last, rows = link{Head: Head{Node: l.Node, Epoch: l.Epoch}}, 0
			a.Chains++
		}
		err := a.check(l, last, rows)
		last, rows = l, rows+1
		return err
	})
	if err != nil {
		return a.Findings, err
	}
	a.endChain(last)
	for _, heads := range a.heads {
		a.fault("%s is missing: it had at least %d records, up to %s", heads[0].chainName(), heads[0].Sequence, heads[0].Record)
	}
	return a.Findings, cmp.Or(a.checkHeld(), a.checkUnsealed())
}

// eachLink reads a page at a time, since PostgreSQL answers nothing else while a query's rows are open.
func (a *auditor) eachLink(visit func(link) error) error {
	for last := (link{}); ; {
		var page []link
		err := database.Each(a.ctx, a.tx, func(found *sql.Rows) error {
			page = append(page, link{})
			l := &page[len(page)-1]
			return found.Scan(&l.key, &l.Record, &l.Node, &l.Epoch, &l.Sequence, &l.Sealed, &l.previous, &l.Link, &l.document, &l.digest)
		}, `SELECT key, id, node, epoch, sequence, sealed, previous, link, document, digest FROM records
			WHERE epoch > 0 AND (node, epoch, sequence, key) > ($1, $2, $3, $4) ORDER BY node, epoch, sequence, key LIMIT $5`,
			last.Node, last.Epoch, last.Sequence, last.key, linksInPage)
		for _, last = range page {
			if err == nil {
				err = visit(last)
			}
		}
		if err != nil || len(page) < linksInPage {
			return err
		}
	}
}

// checkHeld finds old records gone that the latest expiry kept. The chain has only their number, and
// the holds tell which they may be.
func (a *auditor) checkHeld() error {
	if a.latest.Kept == nil || a.kept >= *a.latest.Kept {
		return nil
	}
	gone, err := column[string](a.ctx, a.tx, `SELECT id FROM holds h WHERE NOT EXISTS
		(SELECT 1 FROM records r WHERE r.id = h.id AND r.key > 0 AND r.document IS NOT NULL) ORDER BY id`)
	which := ""
	if len(gone) > 0 {
		which = ", among them " + strings.Join(gone, ", ")
	}
	a.fault("%d record(s) under a hold were removed%s", *a.latest.Kept-a.kept, which)
	return err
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
		WHERE t.term = $1 AND r.epoch > 0 ORDER BY r.epoch, r.sequence`, int64(kindTerm(KindHousekeeping)))
	var latestRun uint32
	for _, document := range documents {
		var record Record
		if json.Unmarshal(document, &record) != nil {
			continue
		}
		if record.Previous != nil {
			own = append(own, *record.Previous)
		}
		if e := record.Expiry; e != nil && e.Before.After(record.Start.AddDate(0, 0, -e.KeepDays)) {
			a.fault("%s expires records before their time", record.ID)
		} else if e != nil && e.Before.After(time.Now().Add(clockSlack).AddDate(0, 0, -e.KeepDays)) {
			a.fault("%s expires records before their time, unless this machine's clock is more than a day behind", record.ID)
		} else if e != nil {
			if record.Run == 0 || record.Run >= latestRun { // a node that was cut off seals its records late
				a.latest, latestRun = *e, record.Run
			}
			if !e.Before.Before(a.ExpiredBefore) {
				a.ExpiredBefore, a.KeepDays = e.Before, e.KeepDays
			}
		}
	}
	for _, head := range append(own, a.Heads...) {
		if id := (chainID{head.Node, head.Epoch}); a.isSigned(head) {
			a.heads[id] = append(a.heads[id], head)
		} else {
			a.fault("the head of %s at %d was altered, or was not signed with this key", head.chainName(), head.Sequence)
		}
	}
	return err
}

func (a *auditor) isSigned(head Head) bool {
	signs := func(key ed25519.PublicKey) bool { return ed25519.Verify(key, head.signed(), head.Signature) }
	return signs(a.Key) || slices.ContainsFunc(a.NodeKeys, signs)
}

func (a *auditor) expired(l link) bool {
	return !l.document.Valid && l.Sealed < a.ExpiredBefore.UnixMilli()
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
	if a.Records++; l.Sealed < a.latest.Before.UnixMilli() {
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
