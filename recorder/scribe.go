package recorder

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"hash"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/recorder/internal/tape"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// A call's file is here until its record is sealed, and then in the folder of its day.
	openFolder = "open"
	fileSuffix = ".tape"

	// What a job costs in memory beside its audio.
	jobOverhead                = 512
	maxLosses                  = 100
	spareBuffers, largestSpare = 256, 8 << 10
	// A live call's row is rewritten at most this often.
	liveInterval = 3 * time.Second
	// A pause of this many milliseconds on one side of a duplex call starts a new burst.
	burstPause = 1000
)

// scribe appends to the calls' files.
type scribe struct {
	*Recorder
	queue   *queue[job]
	waiting atomic.Int64 // bytes
	failing bool
	spare   chan []byte // written audio, whose room a take uses again
}

type job struct {
	reel        *reel
	description *Record // if it has changed
	audio       []byte
	spans       []tape.Span
	losses      []Loss
	last        bool
}

// reel is one file that is being written. Its record says only what the file really holds.
type reel struct {
	record    Record
	file      *os.File
	size      int64
	hash      hash.Hash
	described bool
	listedAt  time.Time
}

func newScribe(r *Recorder) *scribe {
	return &scribe{Recorder: r, queue: newQueue[job](), spare: make(chan []byte, spareBuffers)}
}

func (s *scribe) spareAudio() (room []byte) {
	select {
	case room = <-s.spare:
	default:
	}
	return room
}

// take queues what a take has gathered. With no room, the audio is given up and marked as lost.
func (s *scribe) take(t *take, last bool) {
	if s.waiting.Load() >= s.options.Buffer {
		if len(t.spans) > 0 {
			s.alarm("records_lost", switching.Critical, "audio has been lost: the disk did not take it in time")
			s.faults.Report(0, "audio_not_recorded", zap.String("record", t.record.ID))
		}
		t.losses, t.audio, t.spans = lose(t.losses, t.spans, "the disk did not take it in time"), nil, nil
		if !last {
			return
		}
	}
	if t.reel == nil {
		t.reel = &reel{}
	}
	j := job{reel: t.reel, audio: t.audio, spans: t.spans, losses: t.losses, last: last}
	if !t.described || last {
		j.description = new(t.record.clone())
	}
	t.audio, t.spans, t.losses, t.described = s.spareAudio(), nil, nil, true
	// Past this, even the ends of calls have no room. Their files are found at the next start.
	if s.queue.push(j, int(s.options.Buffer/jobOverhead)+maxWaitingRecords) {
		s.waiting.Add(int64(len(j.audio) + jobOverhead))
	} else {
		s.loseRecords(t.record.Start, "the disk did not take the end of "+t.record.ID)
	}
}

// lose adds the time of some spans to a list of losses.
func lose(losses []Loss, spans []tape.Span, reason string) []Loss {
	for _, span := range spans {
		losses = addLoss(losses, Loss{milliseconds(span.Offset), milliseconds(span.End()), reason})
	}
	return losses
}

func addLoss(losses []Loss, loss Loss) []Loss {
	if n := len(losses) - 1; n >= 0 && (n+1 >= maxLosses || (losses[n].Reason == loss.Reason && loss.From <= losses[n].To+burstPause)) {
		losses[n].From, losses[n].To = min(losses[n].From, loss.From), max(losses[n].To, loss.To)
		return losses
	}
	return append(losses, loss)
}

func (s *scribe) run(ctx context.Context) {
	for {
		jobs := s.queue.peek(ctx, 64)
		if len(jobs) == 0 {
			return
		}
		for _, j := range jobs {
			s.do(j)
			s.waiting.Add(-int64(len(j.audio) + jobOverhead))
			if len(j.audio) > 0 && cap(j.audio) <= largestSpare && len(s.spare) < spareBuffers {
				s.spare <- j.audio[:0]
			}
		}
		s.queue.finish(len(jobs))
	}
}

func (s *scribe) do(j job) {
	r := j.reel
	if j.description != nil {
		j.description.Bursts, j.description.Gaps = r.record.Bursts, r.record.Gaps
		r.record, r.described = *j.description, false
	}
	for _, loss := range j.losses {
		r.record.Gaps, r.described = addLoss(r.record.Gaps, loss), false
	}
	var err error
	if !j.last || r.file != nil || len(j.audio) > 0 { // a short call in which nobody spoke needs no file
		err = r.append(s.openPath(r.record.ID), j.audio)
	}
	if err != nil {
		r.record.Gaps, r.described, s.failing = lose(r.record.Gaps, j.spans, "the disk refused it"), false, true
		s.faults.Report(0, "audio_not_recorded", zap.String("record", r.record.ID), zap.Error(err))
		s.alarm("recording_disk_failed", switching.Critical, "audio is being lost: %v", err)
	} else {
		r.record.addBursts(j.spans)
		if s.failing && len(j.audio) > 0 {
			s.failing = false
			s.options.Core.ClearCondition("recording_disk_failed")
		}
	}

	record := r.record.clone()
	if record.Live = !j.last; j.last {
		r.finish(&record)
	}
	s.live.Store(record.ID, record)
	if j.last {
		s.clerk.add(entry{record: record, file: r.file})
	} else if time.Since(r.listedAt) >= liveInterval {
		r.listedAt = time.Now()
		s.clerk.add(entry{record: record})
	}
}

func (r *Recorder) openPath(id string) string { return filepath.Join(r.dir, openFolder, id+fileSuffix) }

// append writes all or nothing, so that a full disk leaves no torn chunk for later ones to follow.
func (r *reel) append(path string, audio []byte) (err error) {
	if r.file == nil {
		if r.file, err = os.OpenFile(path, os.O_CREATE|os.O_TRUNC|os.O_WRONLY, 0o600); err != nil {
			return err
		}
		r.hash = sha256.New()
	}
	var front []byte
	if r.size == 0 {
		front = []byte(tape.Header)
	}
	if !r.described {
		brief := r.record
		brief.Bursts = nil // the audio chunks say that
		description, err := json.Marshal(brief)
		if err != nil {
			return err
		}
		front = tape.AppendDescription(front, description)
	}
	if front != nil {
		audio = append(front, audio...)
	}
	if _, err := r.file.WriteAt(audio, r.size); err != nil {
		_ = r.file.Truncate(r.size) // failing that, the next write covers it
		return err
	}
	r.hash.Write(audio)
	r.size, r.described = r.size+int64(len(audio)), true
	return nil
}

// finish names the file in the record, if it holds any audio.
func (r *reel) finish(record *Record) {
	if n := len(record.Bursts); n > 0 {
		record.Audio = &Audio{
			File: path.Join(record.Start.UTC().Format("2006/01/02"), record.ID+fileSuffix), Size: r.size, SHA256: hex.EncodeToString(r.hash.Sum(nil)),
		}
	}
	for _, burst := range record.Bursts {
		if end := record.At(burst.To); end.After(record.End) {
			record.End = end
		}
	}
}

func (r *Record) addBursts(spans []tape.Span) {
	for _, span := range spans {
		next := Burst{span.Party, switching.Number(span.Group), milliseconds(span.Offset), milliseconds(span.End()), span.Callee, span.Unheard}
		if last := r.lastBurstLike(next); last != nil && !span.First && next.From-last.To < burstPause {
			last.To = next.To
		} else {
			r.Bursts = append(r.Bursts, next)
		}
	}
}

func (r *Record) lastBurstLike(b Burst) *Burst {
	for i, other := range slices.Backward(r.Bursts) {
		if other.Party == b.Party && other.Callee == b.Callee && other.Unheard == b.Unheard {
			return &r.Bursts[i]
		}
	}
	return nil
}
