package media

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// FrameSamples is the length of a [Frame]: 20 ms at 8 kHz.
const FrameSamples = 20 * millisecond

// Frame is a piece of what a local endpoint hears.
type Frame struct {
	Leg    switching.LegID // the listener
	Call   switching.ID
	Group  switching.Number // zero in an individual call
	Talker switching.Number
	First  bool // of a burst
	// The rest are set only for the recorder, whose frames have the talker's leg as Leg.
	At        time.Time // when the first sample was spoken
	Relayed   time.Time // when it was passed on, which is later if VOX held it back
	Unheard   bool      // a VOX loser's speech, which has no Call, Group or Talker
	AfterDrop bool      // earlier frames of this leg found the queue full
	PCM       [FrameSamples]int16
}

// Queue carries frames from any number of local endpoints to one reader.
type Queue struct {
	frames  chan Frame
	dropped atomic.Uint64
}

// NewQueue returns a queue that holds so many frames, and drops those that find it full. Frames are
// not paced: speech that VOX held back comes at once, so leave room for 150 or more.
func NewQueue(frames int) *Queue { return &Queue{frames: make(chan Frame, frames)} }

// Frames returns the channel to read. It is never closed.
func (q *Queue) Frames() <-chan Frame { return q.frames }

// Dropped returns how many frames found the queue full.
func (q *Queue) Dropped() uint64 { return q.dropped.Load() }

// Local is the endpoint of a leg inside this process, such as a console's.
type Local struct {
	relay    *Relay
	endpoint endpoint
	framer   framer
}

// OpenLocal opens the endpoint of a leg whose audio goes to a queue.
func (r *Relay) OpenLocal(leg switching.LegID, queue *Queue) *Local {
	t := new(r.newTally(0, leg))
	l := &Local{relay: r, framer: framer{queue: queue, tally: t, frame: Frame{Leg: leg, First: true}}}
	l.endpoint.leg, l.endpoint.out, l.endpoint.close = leg, &l.framer, l.Close
	l.endpoint.in.init(t, new(tap), r.recorder)
	r.add(&l.endpoint)
	return l
}

// Write sends 8 kHz mono audio of any length along the leg's path. It does I/O but never waits. An
// RTP listener buffers at most 10 s, so write at about the speed of speech.
func (l *Local) Write(pcm []int16) {
	in := &l.endpoint.in
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.closed && len(pcm) > 0 {
		in.tally.received.Inc()
		in.take(pcm, time.Now())
	}
}

// Close ends the leg's path and its frames. It does no I/O, and may be called more than once.
func (l *Local) Close() {
	l.relay.remove(&l.endpoint)
	l.framer.close()
}

// framer cuts what a local endpoint hears into frames.
type framer struct {
	queue *Queue
	tally *tally

	mu       sync.Mutex
	frame    Frame
	filled   int
	dropping bool
	closed   bool
}

func (f *framer) write(path *switching.Path, pcm []int16, _ time.Time, _ bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return
	}
	if f.frame.Call != path.Call || f.frame.Group != path.Group || f.frame.Talker != path.Talker {
		f.finish()
		f.frame.Call, f.frame.Group, f.frame.Talker = path.Call, path.Group, path.Talker
	}
	for len(pcm) > 0 {
		n := copy(f.frame.PCM[f.filled:], pcm)
		pcm, f.filled = pcm[n:], f.filled+n
		if f.filled == FrameSamples {
			f.deliver()
		}
	}
}

func (f *framer) endBurst(time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.finish()
}

// interrupt has nothing to drop, since frames are handed over as they come.
func (f *framer) interrupt(time.Time) {}

func (f *framer) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.finish()
	f.closed = true
}

func (f *framer) finish() {
	if f.filled > 0 {
		clear(f.frame.PCM[f.filled:])
		f.deliver()
	}
	f.frame.First = true
}

func (f *framer) deliver() {
	f.filled = 0
	select {
	case f.queue.frames <- f.frame:
		f.frame.First, f.dropping = false, false
		f.tally.sent.Inc()
	default:
		f.queue.dropped.Add(1)
		if !f.dropping {
			f.dropping = true
			f.tally.fault("listener_too_slow")
		}
	}
}
