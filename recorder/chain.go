package recorder

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/switching"
)

// Head is the signed end of a chain. Kept off the machine, it proves later that the chain up to there
// has been neither cut short nor rebuilt.
type Head struct {
	Version   int    `json:"version"`
	Node      string `json:"node"`
	Epoch     uint32 `json:"epoch"`
	Sequence  uint64 `json:"sequence"`
	Record    string `json:"record"` // the id of the last
	Sealed    int64  `json:"sealed"` // Unix milliseconds
	Link      string `json:"link"`
	Signature []byte `json:"signature"`
}

func (h Head) signed() []byte {
	return fmt.Appendf(nil, "crossline head %d\n%q %d %d %q %d %s", h.Version, h.Node, h.Epoch, h.Sequence, h.Record, h.Sealed, h.Link)
}

func (h Head) chainName() string { return fmt.Sprintf("chain %s/%d", h.Node, h.Epoch) }

// chainEnd is the last link of a chain, from which the next is made.
type chainEnd struct{ Head }

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return base64.RawStdEncoding.EncodeToString(sum[:])
}

// extend adds a record. Times never go back along a chain, since expiry removes its beginning.
func (c *chainEnd) extend(id string, sealed int64, digest string) {
	c.Sequence, c.Sealed = c.Sequence+1, max(c.Sealed, sealed)
	c.Link = digestOf(fmt.Appendf(nil, "crossline link 1\n%s %q %d %d %q %q %d %s", c.Link, c.Node, c.Epoch, c.Sequence, c.Record, id, c.Sealed, digest))
	c.Record = id
}

// startChain makes the first record of this run, which holds the head of the last run's chain.
func (r *Recorder) startChain(ctx context.Context) error {
	heads, err := queryHeads(ctx, r.options.DB, `SELECT head FROM record_heads WHERE node = $1 ORDER BY epoch DESC LIMIT 1`, r.options.Node)
	start := Record{Kind: KindHousekeeping, Start: time.Now(), Text: "the recorder started"}
	if r.standsBy() {
		start.Text += " on a standby"
	}
	if len(heads) > 0 {
		start.Previous = &heads[0]
	}
	if err == nil && start.Previous != nil && start.Previous.Epoch >= r.options.Epoch {
		err = fmt.Errorf("%s is already there", start.Previous.chainName())
	}
	r.Add(start)
	return err
}

// Heads returns the present head of every chain, by node and oldest first.
func (r *Recorder) Heads(ctx context.Context) ([]Head, error) { return readHeads(ctx, r.options.DB) }

func readHeads(ctx context.Context, db database.Querier) ([]Head, error) {
	return queryHeads(ctx, db, `SELECT head FROM record_heads ORDER BY node, epoch`)
}

func queryHeads(ctx context.Context, db database.Querier, query string, args ...any) (heads []Head, err error) {
	err = database.Each(ctx, db, func(rows *sql.Rows) error {
		var document []byte
		var head Head
		if err := rows.Scan(&document); err != nil {
			return err
		}
		err := json.Unmarshal(document, &head)
		heads = append(heads, head)
		return err
	}, query, args...)
	return heads, err
}

func (c *catalog) sign(head Head, key ed25519.PrivateKey) error {
	head.Version = formatVersion
	head.Signature = ed25519.Sign(key, head.signed())
	document, err := json.Marshal(head)
	if err != nil {
		return err
	}
	return c.exec(`INSERT INTO record_heads (node, epoch, head) VALUES ($1, $2, $3) ON CONFLICT (node, epoch) DO UPDATE SET head = excluded.head`,
		head.Node, head.Epoch, string(document))
}

// publishHeads appends the heads of each node's last two runs to the day's file in the heads folder.
func (r *Recorder) publishHeads(ctx context.Context) {
	if r.options.HeadsDir == "" || r.standsBy() {
		return
	}
	heads, err := r.Heads(ctx)
	var file *os.File
	if err == nil {
		name := fmt.Sprintf("%s-%s.jsonl", r.options.Node, time.Now().UTC().Format(time.DateOnly))
		file, err = os.OpenFile(filepath.Join(r.options.HeadsDir, name), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644)
	}
	if err == nil {
		defer file.Close()
		for i, head := range heads {
			if err == nil && (i+2 >= len(heads) || heads[i+2].Node != head.Node) {
				err = json.NewEncoder(file).Encode(head)
			}
		}
	}
	if err == nil {
		r.options.Core.ClearCondition("heads_not_written")
	} else if ctx.Err() == nil {
		r.faults.Report(0, "heads_not_written", zap.Error(err))
		r.alarm("heads_not_written", switching.Minor, "the signed heads could not be written: %v", err)
	}
}
