package recorder

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/recorder/internal/tape"
	"github.com/crossline-dispatch/crossline/switching"
)

// leftOpen lists the recordings that earlier runs did not move to their places.
func (r *Recorder) leftOpen() (ids []string, err error) {
	files, err := os.ReadDir(filepath.Join(r.dir, openFolder))
	for _, file := range files {
		if id, isTape := strings.CutSuffix(file.Name(), fileSuffix); isTape {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// recoverCalls seals the calls that earlier runs left unfinished, from their files or else their rows.
func (r *Recorder) recoverCalls(ctx context.Context, leftOpen []string) error {
	var recovered []string
	for _, id := range leftOpen {
		known, err := r.findPart(ctx, id)
		switch {
		case err == nil && !known.Live:
			err = r.shelve(known)
		case err == nil || switching.ReasonOf(err) == switching.NotFound:
			var queued bool
			if queued, err = r.recoverFile(id); queued {
				recovered = append(recovered, id)
			}
		default:
			return err
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) { // one bad file must not stop dispatch
			r.alarm("recording_unreadable", switching.Major, "%s could not be recovered: %v", r.openPath(id), err)
		}
	}
	unsealed, err := r.load(ctx, `SELECT key, document FROM records WHERE node IN ($1, $2) AND epoch = 0 AND sequence = 0`, r.options.Node, soleNode)
	for _, row := range unsealed {
		if record := row.Record; record.Run < r.options.Epoch && !slices.Contains(recovered, record.ID) {
			record.Live, record.Interrupted, record.End = false, true, record.Start
			if n := len(record.Bursts); n > 0 {
				record.End = record.At(record.Bursts[n-1].To)
				record.Gaps, record.Bursts = []Loss{{0, record.Bursts[n-1].To, "its file was lost when the server stopped"}}, nil
			}
			r.Add(record)
		}
	}
	return err
}

func (r *Recorder) recoverFile(id string) (queued bool, err error) {
	file, err := os.OpenFile(r.openPath(id), os.O_RDWR, 0)
	if err != nil {
		return false, err
	}
	defer func() {
		if !queued {
			file.Close()
		}
	}()
	contents, err := tape.Scan(file)
	if err != nil {
		return false, err
	}
	var record Record
	if contents.Description != nil {
		if err := json.Unmarshal(contents.Description, &record); err != nil {
			return false, err
		}
	}
	// A line's recording that was half copied in is still in the line's folder.
	if record.Kind != KindCall {
		return false, os.Remove(file.Name())
	}
	if record.ID != id {
		return false, fmt.Errorf("it holds %q", record.ID)
	}
	reel := reel{size: contents.Size, hash: sha256.New()}
	if _, err := io.Copy(reel.hash, io.NewSectionReader(file, 0, contents.Size)); err != nil {
		return false, err
	}
	if err := file.Truncate(contents.Size); err != nil {
		return false, err
	}
	if record.End.IsZero() {
		record.End, record.Interrupted = record.Start, true
	}
	record.addBursts(contents.Spans)
	reel.finish(&record)
	r.live.Store(id, record)
	return r.clerk.add(entry{record: record, file: file}), nil
}
