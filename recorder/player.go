package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/recorder/internal/tape"
)

// player reads one recording's spans in order of time.
type player struct {
	record *Record // the stored one
	shown  *Record // which may be a part of this
	file   *os.File
	spans  []tape.Span
}

func (p *player) at() time.Time { return p.record.Start.Add(sound.Duration(p.spans[0].Offset)) }

// players returns one, not yet open, for each stored record that has speech in a programme.
func (p Programme) players() (players []*player, err error) {
	for i := range p.Recordings {
		shown := &p.Recordings[i]
		stored := shown.Parts
		if len(stored) == 0 {
			stored = p.Recordings[i : i+1]
		}
		for j, record := range stored {
			switch {
			case !record.Live && WholeRecording(record).To.Before(p.From):
			case record.away:
				err = stillOnNode(shown.ID, record.Node)
			case len(record.Bursts) > 0:
				players = append(players, &player{record: &stored[j], shown: shown})
			}
		}
	}
	// Where there is something else to hear, a record's own gap says what is missing.
	if len(players) == 0 {
		return nil, err
	}
	slices.SortStableFunc(players, func(a, b *player) int { return a.record.Start.Compare(b.record.Start) })
	return players, nil
}

func stillOnNode(id, node string) error {
	return refuse(elsewhere, "the audio of %s is still on node %s, and can be played once that has put it in the archive", id, node)
}

// openOrExplain says why a record's audio cannot be had.
func (r *Recorder) openOrExplain(ctx context.Context, record Record) (*os.File, error) {
	file, err := openAudio(r.folders, record)
	if errors.Is(err, fs.ErrNotExist) && record.Node != "" {
		if away, err := r.isAway(ctx, record); err != nil || away {
			return nil, cmp.Or(err, stillOnNode(record.ID, record.Node))
		}
		file, err = openAudio(r.folders, record) // it may have been archived just now
	}
	switch {
	case err == nil:
		return file, nil
	case !errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("the audio of %s: %w", record.ID, err)
	}
	if _, err := os.Stat(r.folders[len(r.folders)-1]); err != nil {
		return nil, refuse(elsewhere, "the audio of %s is in the archive, which cannot be read: %v", record.ID, err)
	}
	return nil, refuse(Damaged, "the audio of %s is missing", record.ID)
}

func (r *Recorder) openPlayer(ctx context.Context, p *player, unheard bool) error {
	record := p.record
	file, err := r.openOrExplain(ctx, *record)
	if err != nil {
		return err
	}
	contents, err := tape.Scan(file)
	if err == nil && record.Audio != nil {
		err = checkAudio(file, *record.Audio)
	}
	if err != nil {
		file.Close()
		return refuse(Damaged, "the audio of %s cannot be trusted: %v", record.ID, err)
	}
	spans := slices.DeleteFunc(contents.Spans, func(s tape.Span) bool { return s.Unheard != unheard })
	slices.SortStableFunc(spans, func(a, b tape.Span) int { return cmp.Compare(a.Offset, b.Offset) })
	p.file, p.spans = file, spans
	return nil
}
