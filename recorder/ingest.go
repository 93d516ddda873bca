package recorder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/filename"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxWaitingFiles = 100_000 // of one line
	maxFolderDepth  = 16
	namesInBatch    = 256
	// A file that stays incomplete for this many times the settling time is reported.
	settlesUntilStuck = 10
	longestRest       = 100 * time.Millisecond
)

// Ingest says where the lines' own recorders leave their files (7.4.3 c).
type Ingest struct {
	Lines     []config.Line // those with Recordings count
	Zone      *time.Location
	Numbering switching.Numbering
	IsGroup   func(switching.Number) bool
}

// watcher takes in one line's folder. Each line has its own, so that a hung mount holds up no other.
type watcher struct {
	*Recorder
	config.Recordings
	line     switching.LineID
	patterns []filename.Pattern

	waiting map[string]*sighting // the files that have not been taken, by their paths within the folder
	round   int
	troubles

	resting  *sync.Mutex // shared by all watchers
	restedAt time.Time
}

// version tells whether a file has changed.
type version struct{ size, modified int64 }

type sighting struct {
	version
	since    time.Time // by our clock, since the folder's may be wrong
	round    int       // in which it was last seen
	reported bool
}

// AddLines watches the folders of more lines. It must not run at the same time as [Recorder.Close].
func (r *Recorder) AddLines(lines []config.Line) error {
	watchers, err := r.newWatchers(lines)
	r.startWatchers(watchers)
	return err
}

func (r *Recorder) newWatchers(lines []config.Line) (watchers []*watcher, err error) {
	for _, line := range lines {
		if line.Recordings == nil {
			continue
		}
		w := &watcher{Recorder: r, Recordings: *line.Recordings, line: line.ID, waiting: map[string]*sighting{}, resting: &r.resting}
		for _, text := range w.Patterns {
			pattern, err := filename.Compile(text)
			if err != nil {
				return nil, fmt.Errorf("the pattern of line %d: %w", line.ID, err)
			}
			w.patterns = append(w.patterns, pattern)
		}
		watchers = append(watchers, w)
	}
	return watchers, nil
}

func (w *watcher) run(ctx context.Context) {
	w.watchdog = time.AfterFunc(folderStallTime, w.reportStall)
	every(ctx, w.Poll, func(ctx context.Context) {
		w.watchdog.Reset(folderStallTime)
		defer w.watchdog.Stop()
		w.round, w.restedAt = w.round+1, time.Now()
		w.beginRound()
		if w.walk(ctx, "."); ctx.Err() == nil {
			maps.DeleteFunc(w.waiting, func(_ string, s *sighting) bool { return s.round != w.round })
			w.endRound()
		}
	})
}

// rest pauses for as long as the watcher has worked. Watchers rest one at a time, so together they
// use at most one core, and one alone half of it.
func (w *watcher) rest(ctx context.Context) {
	if worked := time.Since(w.restedAt); worked >= longestRest/10 {
		w.resting.Lock()
		select {
		case <-time.After(min(worked, longestRest)):
		case <-ctx.Done():
		}
		w.resting.Unlock()
		w.restedAt = time.Now()
		w.watchdog.Reset(folderStallTime)
	}
}

func (w *watcher) pathOf(name string) string {
	return filepath.Join(w.Folder, filepath.FromSlash(name))
}

func (w *watcher) walk(ctx context.Context, folder string) {
	if strings.Count(folder, "/") >= maxFolderDepth {
		w.report(folderUnreadable, folder, fmt.Errorf("it is more than %d folders deep", maxFolderDepth))
		return
	}
	// With the slash, opening anything but a folder fails at once.
	dir, err := os.Open(w.pathOf(folder) + string(filepath.Separator))
	if err == nil {
		defer dir.Close()
	}
	for err == nil && ctx.Err() == nil {
		var entries []fs.DirEntry
		entries, err = dir.ReadDir(namesInBatch)
		for _, entry := range entries {
			switch name := path.Join(folder, entry.Name()); {
			case ctx.Err() != nil || w.ignores(entry.Name()):
			case entry.IsDir():
				w.walk(ctx, name)
			default:
				w.visit(ctx, name)
			}
			w.rest(ctx)
		}
	}
	if removed := folder != "." && errors.Is(err, fs.ErrNotExist); err != nil && !errors.Is(err, io.EOF) && !removed {
		w.report(folderUnreadable, folder, err)
	}
}

func (w *watcher) ignores(name string) bool {
	return slices.ContainsFunc(w.Ignore, func(pattern string) bool {
		matches, _ := path.Match(strings.ToLower(pattern), strings.ToLower(name)) // a bad pattern matches nothing
		return matches
	})
}

func (w *watcher) readName(name string) (facts filename.Facts, err error) {
	err = filename.ErrNoMatch
	for _, pattern := range w.patterns {
		if errors.Is(err, filename.ErrNoMatch) {
			facts, err = pattern.Read(name, w.options.Ingest.Zone)
		}
	}
	return facts, err
}

func versionOf(info fs.FileInfo) version { return version{info.Size(), info.ModTime().UnixNano()} }

// visit takes a file if it is new or has changed, once it has settled.
func (w *watcher) visit(ctx context.Context, name string) {
	if database.Outage(w.options.DB) != nil { // every file would look new
		return
	}
	info, err := os.Stat(w.pathOf(name))
	if err != nil {
		if _, gone := os.Lstat(w.pathOf(name)); !errors.Is(gone, fs.ErrNotExist) {
			w.report(fileRefused, name, err)
		}
		return
	}
	facts, nameErr := w.readName(name)
	file := source{name: name, version: versionOf(info), Facts: facts}
	if nameErr == nil && w.isTaken(ctx, file) {
		return
	}
	seen := w.sight(name, info)
	switch unchanged := time.Since(seen.since); {
	case unchanged < w.Settle:
	case nameErr != nil:
		w.report(fileMisnamed, name, nameErr)
	case !info.Mode().IsRegular():
		w.report(fileRefused, name, errors.New("it is not a plain file"))
	default:
		switch err := w.take(ctx, file); {
		case err == nil:
			delete(w.waiting, name)
		case ctx.Err() != nil || errors.Is(err, errLater) || switching.ReasonOf(err) == database.Unavailable:
		case !errors.Is(err, sound.ErrIncomplete):
			w.report(fileRefused, name, err)
		case unchanged >= settlesUntilStuck*w.Settle:
			w.report(fileIncomplete, name, err)
		}
	}
}

func (w *watcher) sight(name string, info fs.FileInfo) *sighting {
	seen := w.waiting[name]
	switch {
	case seen == nil && len(w.waiting) >= maxWaitingFiles:
		// Going by the folder's clock keeps a heap of bad files from shutting out good ones.
		return &sighting{since: info.ModTime()}
	case seen == nil || seen.version != versionOf(info):
		seen = &sighting{version: versionOf(info), since: time.Now()}
		w.waiting[name] = seen
	}
	seen.round = w.round
	return seen
}
