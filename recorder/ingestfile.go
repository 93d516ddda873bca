package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/recorder/internal/tape"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// Live audio that has waited this long for the disk stops the taking of files.
const yieldTime = 500 * time.Millisecond

// errLater leaves a file for the next round, with no fault of its own.
var errLater = errors.New("not now")

func (p progress) nextID() string { return fmt.Sprint(p.record, ".", p.parts+1) }

// take records what is new in a file.
func (w *watcher) take(ctx context.Context, file source) error {
	opened, err := os.Open(w.pathOf(file.name))
	if err != nil {
		return err
	}
	defer opened.Close()
	wav, err := sound.OpenWAV(opened, file.size)
	if err != nil {
		return err
	}
	if wav.Missing > 0 {
		return fmt.Errorf("%w: it lacks %d bytes of the audio that its header promises", sound.ErrIncomplete, wav.Missing)
	}
	mark, err := ledgerMark(ctx, w.options.DB, w.ledgerKey(file)...)
	if err != nil {
		return err
	}
	done, sum, err := w.resume(ctx, file, wav)
	if err != nil {
		return err
	}
	if done.parts > 0 && done.samples == wav.Samples() {
		return database.WriteInTurn(ctx, w.options.DB, func(tx *sql.Tx) error {
			_, err := w.ledgerRow(file, done, true, mark).store(ctx, tx)
			return err
		})
	}
	for {
		part := &reel{}
		if done, err = w.copyPart(ctx, file, wav, part, done, sum); err == nil {
			err = cmp.Or(part.file.Sync(), w.describeTime(ctx, &part.record)) // the clerk then has nothing to flush
		}
		if info, statErr := opened.Stat(); statErr == nil && versionOf(info) != file.version {
			err = errLater
		}
		whole := done.samples == wav.Samples()
		if err == nil && !w.clerk.queue.push(entry{record: part.record, file: part.file, taken: w.ledgerRow(file, done, whole, mark)}, maxWaitingForLive) {
			err = errLater
		}
		if err != nil {
			if part.file != nil {
				part.file.Close()
				_ = os.Remove(part.file.Name()) // failing that, the next start does
			}
			return err
		}
		w.watchdog.Stop() // a stuck database has an alarm of its own
		err := w.stored(ctx)
		w.restedAt, mark = time.Now(), done.mark()
		if w.watchdog.Reset(folderStallTime); err != nil || whole {
			return err
		}
	}
}

// copyPart writes a file's next part to a tape, a second at a time.
func (w *watcher) copyPart(ctx context.Context, file source, wav *sound.WAV, part *reel, done progress, sum hash.Hash) (progress, error) {
	record := &part.record
	*record = w.describe(file, wav.Sides())
	if record.ID = done.nextID(); done.parts == 0 {
		record.ID = w.newID(KindLineRecording)
		done.record = record.ID
	}
	first := done.samples
	record.Start = file.Start.Add(sound.Duration(int(first)))
	end := min(wav.Samples(), first+int64(sound.Samples(maxPartTime-time.Minute)))
	for more := true; more; more = done.samples < end && len(record.Bursts) < maxPartBursts {
		if err := w.makeWay(ctx, part.file == nil); err != nil {
			return done, err
		}
		count := min(sound.Rate, end-done.samples)
		sides, err := wav.Read(done.samples, int(count))
		if err == nil {
			_, err = io.Copy(sum, wav.Source(done.samples, done.samples+count))
		}
		if err == nil {
			chunks, spans := tapeChunks(*record, sides, int(done.samples-first))
			err = part.append(w.openPath(record.ID), chunks)
			record.addBursts(spans)
		}
		if err != nil {
			return done, err
		}
		done.samples += count
	}
	if record.End = file.Start.Add(sound.Duration(int(done.samples))); done.samples < wav.Samples() {
		record.Outcome = continues
	}
	part.finish(record)
	done.parts, done.digest = done.parts+1, sum.Sum(nil)
	return done, nil
}

// makeWay leaves the processor, the disk's time and the last of its space to live calls.
func (w *watcher) makeWay(ctx context.Context, starting bool) error {
	w.rest(ctx)
	if starting {
		if free, known := freeSpace(w.dir); known && free < w.options.LowDisk {
			return errLater
		}
	}
	if w.scribe.queue.stuckFor() > yieldTime {
		return errLater
	}
	return ctx.Err()
}

// tapeChunks leaves out digital silence, in the same steps as for a live call.
func tapeChunks(record Record, sides [][]int16, offset int) (chunks []byte, spans []tape.Span) {
	for side, pcm := range sides {
		span := tape.Span{Offset: offset, Party: side, Callee: side == 1}
		if len(record.Groups) > 0 {
			span.Group = uint32(record.Groups[0])
		}
		cut := func() {
			if span.Samples > 0 {
				chunks = tape.AppendAudio(chunks, span, sound.ALaw.Encode(nil, pcm[span.Offset-offset:span.End()-offset]))
				spans = append(spans, span)
			}
			span.Offset, span.Samples = span.End(), 0
		}
		for frame := range slices.Chunk(pcm, media.FrameSamples) {
			if slices.Max(frame) > silentPeak || slices.Min(frame) < -silentPeak {
				span.Samples += len(frame)
			} else {
				cut()
				span.Offset += len(frame)
			}
		}
		cut()
	}
	return chunks, spans
}

// describe makes a record from a file's name. Its first parties are the talkers of its sides.
func (w *watcher) describe(file source, sides int) Record {
	record := Record{
		Kind: KindLineRecording, Lines: []switching.LineID{w.line}, Duplex: sides == 2, Text: strings.ToValidUTF8(file.name, "\uFFFD"),
		From: w.party(file.Caller), To: w.party(cmp.Or(file.Callee, file.Group)),
	}
	record.Groups = including(nil, w.party(file.Group).Number)
	if w.options.Ingest.IsGroup(record.To.Number) {
		record.Groups = including(record.Groups, record.To.Number)
	}
	if record.From != (Party{}) {
		record.From.Line = w.line
	}
	// Nothing says who is talking in a single channel.
	if record.Parties = []Party{{Line: w.line}}; record.Duplex {
		record.Parties = []Party{record.From, record.To}
	}
	if file.Callee != "" && file.Group != "" {
		record.Parties = append(record.Parties, w.party(file.Group))
	}
	return record
}

// party keeps as a name what is no number of the network, such as a telephone number.
func (w *watcher) party(digits string) Party {
	local, err := strconv.ParseUint(digits, 10, 32)
	if digits == "" || (err == nil && local == 0) {
		return Party{}
	}
	if err == nil && local <= uint64(switching.MaxNumber) {
		if number, known := w.options.Ingest.Numbering.ToNetwork(w.line, switching.Number(local)); known {
			return Party{Number: number, Name: w.options.Names.Name(number)}
		}
	}
	return Party{Name: digits}
}

// describeTime adds what the records say of a recording's own time: incidents and service numbers.
func (w *watcher) describeTime(ctx context.Context, record *Record) error {
	q := Query{Kinds: []Kind{KindIncident}, Lines: record.Lines, To: record.End.Add(time.Millisecond), OldestFirst: true}
	err := w.Each(ctx, q, func(incident Record) error {
		if incident.End.IsZero() || incident.End.After(record.Start) {
			record.Incidents = including(record.Incidents, incident.ID)
		}
		return nil
	})
	for _, p := range []*Party{&record.From, &record.To} {
		train := w.options.Core.TrainOf(p.Number)
		if train == nil || err != nil {
			continue
		}
		var then Record
		then, err = w.PositionsAt(ctx, train.Line, record.Start)
		p.Unit = train.Unit
		if i := slices.IndexFunc(then.Trains, func(at Position) bool { return at.Unit == p.Unit }); i >= 0 {
			p.Service = then.Trains[i].Service
		}
	}
	if record.Duplex {
		record.Parties[0], record.Parties[1] = record.From, record.To
	}
	return err
}
