package media

import (
	"time"
	"unsafe"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media/internal/prefetch"
)

// tap cuts what one leg says into frames for the recorder. The source's lock guards it.
type tap struct {
	queue *Queue
	tally *tally
	timeline

	filled  int
	written int64     // the position up to which audio was written
	endsAt  time.Time // of what this path has written, which its next burst must not overlap
	frame   Frame
}

func (t *tap) expectAudio(path *switching.Path) {
	prefetch.Bytes(unsafe.Pointer(&t.frame), unsafe.Sizeof(t.frame))
	prefetch.Bytes(unsafe.Pointer(path), unsafe.Sizeof(*path))
}

// record writes the audio that was taken last.
func (t *tap) record(path *switching.Path, pcm []int16) {
	t.label(path.Call, path.Group, path.Talker, false)
	t.write(pcm, t.taken-int64(len(pcm)))
}

func (t *tap) recordUnheard(pcm []int16, position int64) {
	t.label(0, 0, 0, true)
	t.write(pcm, position)
}

func (t *tap) label(call switching.ID, group, talker switching.Number, unheard bool) {
	if f := &t.frame; f.Call != call || f.Group != group || f.Talker != talker || f.Unheard != unheard {
		t.endBurst()
		f.Call, f.Group, f.Talker, f.Unheard = call, group, talker, unheard
	}
}

// write leaves out what was written before.
func (t *tap) write(pcm []int16, position int64) {
	if seen := min(t.written-position, int64(len(pcm))); seen > 0 {
		pcm, position = pcm[seen:], position+seen
	}
	for len(pcm) > 0 {
		if position != t.written || t.startsBurst(position) {
			t.endBurst()
		}
		at, until := t.place(position)
		if t.filled == 0 {
			if at.Before(t.endsAt) {
				at = t.endsAt
			}
			t.frame.At = at
		}
		n := copy(t.frame.PCM[t.filled:], pcm[:min(int64(len(pcm)), until-position)])
		pcm, position, t.filled = pcm[n:], position+int64(n), t.filled+n
		t.written, t.endsAt = position, t.frame.At.Add(sound.Duration(t.filled))
		if t.filled == FrameSamples {
			t.deliver()
		}
	}
}

func (t *tap) endBurst() {
	if t.filled > 0 {
		clear(t.frame.PCM[t.filled:])
		t.deliver()
	}
	t.frame.First = true
}

// floorChanged is told that the leg gained or lost its path, and whether held audio leads into it.
func (t *tap) floorChanged(continues bool) {
	t.endBurst()
	t.endsAt, t.unsure = time.Time{}, true
	t.paused = t.paused || !continues
}

func (t *tap) deliver() {
	t.filled = 0
	t.frame.Relayed = time.Now()
	select {
	case t.queue.frames <- t.frame:
		t.frame.First, t.frame.AfterDrop = false, false
	default:
		t.queue.dropped.Add(1)
		if !t.frame.AfterDrop {
			t.tally.fault("recorder_too_slow")
		}
		t.frame.First, t.frame.AfterDrop = true, true
	}
}
