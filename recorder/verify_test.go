package recorder

import (
	"crypto/ed25519"
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

// blank makes a record look as if it had expired.
func (r *rig) blank(id string) {
	record := r.find(id)
	var batch []link
	r.ok(database.Each(r.t.Context(), r.db, func(rows *sql.Rows) error {
		batch = append(batch, link{})
		l := &batch[0]
		return rows.Scan(&l.Node, &l.Epoch, &l.Sequence, &l.document)
	}, `SELECT node, epoch, sequence, document FROM records WHERE id = $1 AND key > 0`, id))
	r.write(func(c *catalog) error { return c.expire(batch, map[uint64]Record{batch[0].Sequence: record}) })
}

func (r *rig) write(change func(*catalog) error) {
	r.ok(database.Write(r.t.Context(), r.db, func(tx *sql.Tx) error { return change(newCatalog(r.t.Context(), tx)) }))
}

// rebuild makes a chain afresh from its edited records, and signs it if it has a key.
func (r *rig) rebuild(epoch uint32, key ed25519.PrivateKey, edit func([]Record) []Record) {
	var records []Record
	for _, document := range got(column[[]byte](r.t.Context(), r.db, `SELECT document FROM records WHERE epoch = $1 ORDER BY sequence`, epoch))(r.t) {
		records = append(records, Record{})
		r.ok(json.Unmarshal(document, &records[len(records)-1]))
	}
	r.exec(`DELETE FROM records WHERE epoch = $1`, epoch)
	r.write(func(c *catalog) error {
		end := chainEnd{Head{Node: "main", Epoch: epoch}}
		for _, record := range edit(records) {
			r.ok(c.put(record, &end))
		}
		if key == nil {
			return nil
		}
		return c.sign(end.Head, key)
	})
}

func without(id string) func([]Record) []Record {
	return func(records []Record) []Record {
		return slices.DeleteFunc(records, func(record Record) bool { return record.ID == id })
	}
}

func reworded(records []Record) []Record {
	records[len(records)-1].Text = "nothing happened"
	return records
}

func withExpiry(rule Expiry) func([]Record) []Record {
	return func(records []Record) []Record {
		return append(records, Record{ID: "h3-99", Kind: KindHousekeeping, Start: time.Now(), Expiry: &rule})
	}
}

type tampering struct {
	name string
	do   func(*rig)
	want string
	// needsHeads is true of what only a head that was kept elsewhere can show.
	needsHeads bool
}

func bySQL(statements string) func(*rig) { return func(r *rig) { r.exec(statements) } }

func tamperings(audio string) []tampering {
	stranger := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	const keyOfM22 = ` key = (SELECT key FROM records WHERE id = 'm2-2')`
	return []tampering{
		{name: "text altered", do: bySQL(`UPDATE records SET document = replace(document, '积水', '正常') WHERE id = 'm2-2'`), want: "m2-2 was altered"},
		{name: "made unreadable", do: bySQL(`UPDATE records SET document = '{' WHERE id = 'm2-2'`), want: "m2-2 was altered"},
		{name: "backdated", do: bySQL(`UPDATE records SET sealed = 1 WHERE id = 'm2-2'`), want: "m2-2 was altered"},
		{name: "removed", do: bySQL(`DELETE FROM records WHERE id = 'm2-2'`), want: "m2-2 was removed"},
		{name: "two removed", do: bySQL(`DELETE FROM records WHERE id IN ('m2-2', 'm2-3')`), want: `2 records were removed from chain main/2, after "c2-1" and up to m2-3`},
		{name: "an old revision removed", do: bySQL(`DELETE FROM records WHERE id = 'm2-4' AND key < 0`), want: "m2-4 was removed"},
		{name: "added", do: bySQL(`INSERT INTO records VALUES (7, 'm2-9', 'main', 0, 0, 0, '', '', '{"kind":"message"}', NULL, NULL)`), want: "m2-9 was added"},
		{name: "audio altered", do: func(r *rig) { flipByte(r.t, filepath.Join(recordingsDir(r.dataDir), audio)) }, want: "the audio of c2-1 was altered"},
		{name: "audio removed", do: func(r *rig) { r.ok(os.Remove(filepath.Join(recordingsDir(r.dataDir), audio))) }, want: "the audio of c2-1 was removed"},
		{name: "hidden by its key", do: bySQL(`UPDATE records SET key = -99 WHERE id = 'm2-2'`), want: "m2-2 has been hidden"},
		{name: "an old revision passed off as the last", want: "m2-4 has been hidden", do: bySQL(`CREATE TEMP TABLE k AS SELECT key FROM records WHERE id = 'm2-4' AND key > 0;
			UPDATE records SET key = -99 WHERE key IN k; UPDATE records SET key = (SELECT key FROM k) WHERE id = 'm2-4' AND key <> -99`)},
		{name: "hidden by a term", do: bySQL(`DELETE FROM record_terms WHERE term = 1000009 * 16 + 3 AND` + keyOfM22), want: "m2-2 has been hidden"},
		{name: "hidden by its mask", do: bySQL(`UPDATE record_terms SET mask = 0 WHERE` + keyOfM22), want: "m2-2 has been hidden"},
		{name: "hidden by its text", do: bySQL(`UPDATE record_texts SET text = '' WHERE` + keyOfM22), want: "m2-2 has been hidden"},
		{name: "hidden by its name", do: bySQL(`DELETE FROM record_names WHERE name = '调度'`), want: "m2-2 has been hidden"},
		{name: "hidden by its end", do: bySQL(`UPDATE record_terms SET ended = 0`), want: "c2-1 has been hidden"},
		{name: "cut short", do: bySQL(`DELETE FROM records WHERE id = 'm3-2'`), want: "chain main/3 was cut short: 1 records after m3-1, up to m3-2"},
		{name: "cut short and its head removed", do: bySQL(`DELETE FROM records WHERE id = 'm3-2'; DELETE FROM record_heads WHERE epoch = 3`), want: "chain main/3 goes on past its signed head"},
		{name: "its beginning removed", do: bySQL(`DELETE FROM records WHERE epoch = 3 AND sequence < 3`), want: "2 records were removed from chain main/3"},
		{name: "its beginning passed off as expired", want: "the beginning of chain main/3, up to m3-1, was removed", do: func(r *rig) {
			r.blank("m3-1")
			r.exec(`DELETE FROM records WHERE epoch = 3 AND sequence = 1; UPDATE records SET sealed = 1 WHERE id = 'm3-1'`)
		}},
		{name: "rebuilt with no key", do: func(r *rig) { r.rebuild(3, nil, reworded) }, want: "chain main/3 was rebuilt"},
		{name: "rebuilt with another key", do: func(r *rig) { r.rebuild(3, stranger, reworded) }, want: "the head of chain main/3 at 3 was altered, or was not signed"},
		{name: "an earlier chain rebuilt with the key", do: func(r *rig) { r.rebuild(2, r.key, reworded) }, want: "chain main/2 was rebuilt"},
		{name: "rebuilt with the key", do: func(r *rig) { r.rebuild(3, r.key, reworded) }, want: "chain main/3 was rebuilt", needsHeads: true},
		{name: "shortened with the key", do: func(r *rig) { r.rebuild(3, r.key, without("m3-1")) }, want: "chain main/3 was cut short", needsHeads: true},
		{name: "an earlier chain removed", do: bySQL(`DELETE FROM records WHERE epoch = 2; DELETE FROM record_heads WHERE epoch = 2`), want: "chain main/2 is missing"},
		{name: "the last chain removed", do: bySQL(`DELETE FROM records WHERE epoch = 3; DELETE FROM record_heads WHERE epoch = 3`), want: "chain main/3 is missing", needsHeads: true},
		{name: "expired early", do: func(r *rig) { r.blank("m2-2") }, want: "m2-2 was removed before its time"},
		{name: "expired early under a forged rule", want: "h3-99 expires records before their time", do: func(r *rig) {
			r.rebuild(3, r.key, withExpiry(Expiry{Before: time.Now(), KeepDays: 366}))
			r.blank("m2-2")
		}},
		{name: "held and removed", do: func(r *rig) { r.blank("m1-1") }, want: "1 record(s) under a hold were removed, among them m1-1"},
		{name: "held and removed with its hold", want: "1 record(s) under a hold were removed", do: func(r *rig) {
			r.blank("m1-1")
			r.exec(`DELETE FROM holds`)
		}},
	}
}

func flipByte(t *testing.T, path string) {
	data := got(os.ReadFile(path))(t)
	data[len(data)-1] ^= 1
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestEachTamperingIsNamed(t *testing.T) {
	t.Parallel()
	// Three runs, of which the first has expired but for a held record.
	original := t.TempDir()
	var heads []Head
	var audio string
	var stopped *Recorder
	synctest.Test(t, func(t *testing.T) {
		r := openRig(t, original)
		r.start()
		r.note("m1-1", "held")
		r.note("m1-2", "not held")
		got(r.PlaceHold(t.Context(), r.find("m1-1"), "inquiry", "ann"))(t)
		r.restartAfter(400 * oneDay)
		audio = r.call().Audio.File
		for _, id := range []string{"m2-2", "m2-3", "m2-4", "m2-4"} {
			r.note(id, "区间积水")
		}
		r.restartAfter(oneDay)
		r.note("m3-1", "one")
		r.note("m3-2", "two")
		heads, stopped = got(r.Heads(t.Context()))(t), r.Recorder
		r.verifiesClean(heads...)
	})
	for _, c := range tamperings(audio) {
		t.Run(c.name, func(t *testing.T) {
			copied := t.TempDir()
			if err := os.CopyFS(copied, os.DirFS(original)); err != nil {
				t.Fatal(err)
			}
			r := openRig(t, copied)
			r.Recorder = &Recorder{key: stopped.key, options: Options{DB: r.db}}
			c.do(r)
			var given []Head
			if c.needsHeads {
				r.verifiesClean()
				given = heads
			}
			if faults := r.verify(given...); !slices.ContainsFunc(faults, func(fault string) bool { return strings.HasPrefix(fault, c.want) }) {
				t.Errorf("the faults are %q, want %q", faults, c.want)
			}
		})
	}
}

func TestDamagedAudioIsNotPlayed(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		altered, removed := r.call(), r.call()
		flipByte(t, filepath.Join(r.dir, altered.Audio.File))
		r.ok(os.Remove(filepath.Join(r.dir, removed.Audio.File)))
		for _, record := range []Record{altered, removed} {
			if err := r.Play(t.Context(), WholeRecording(record), func(Piece) error { return nil }); switching.ReasonOf(err) != Damaged {
				t.Errorf("%s gives %v", record.ID, err)
			}
		}
	})
}
