package media

import (
	"cmp"
	"sync"
	"time"
)

// VOX works the floor for a peer that cannot ask for it, by listening for speech.
type VOX struct {
	// Level is the RMS level, in dBFS, from which a sound is speech; -35 if zero.
	Level float64
	// Hang is the silence that ends a burst; 600 ms if zero.
	Hang time.Duration
	// EchoTail is how long the peer may echo what we sent, or hiss once we stop. Zero means never.
	EchoTail time.Duration

	// Request and Release ask for the floor and give it up. They are called in turn, Request first,
	// on a goroutine that holds no lock, and are free to call the core. Release also follows a
	// request that was denied or revoked. A call that has begun may outlast [Stream.Close].
	Request, Release func()
}

// EnableVOX turns VOX on; a second call changes nothing. The stream learns from the core's paths
// that the floor was granted, taken or freed, so the owner passes on only [Stream.Denied] and
// [Stream.Revoked].
func (s *Stream) EnableVOX(vox VOX) {
	vox.Level, vox.Hang = cmp.Or(vox.Level, -35), cmp.Or(vox.Hang, 600*time.Millisecond)
	in := &s.endpoint.in
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.vox == nil && !in.closed {
		in.vox = newDetector(vox, in, &s.sender)
	}
}

// Denied tells a VOX stream that its request was refused, or that it was pre-empted. The talker
// hears the deny tone, and asks again if still talking when another's burst has ended.
func (s *Stream) Denied() { s.withVOX((*detector).denied) }

// Revoked tells a VOX stream that it has talked for too long. The talker hears the deny tone, and
// must fall silent for the hang time before asking again.
func (s *Stream) Revoked() { s.withVOX((*detector).revoked) }

func (s *Stream) withVOX(tell func(*detector, time.Time)) {
	in := &s.endpoint.in
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.vox != nil && !in.closed {
		tell(in.vox, time.Now())
	}
}

// button calls the owner off the packet path. Presses and releases alternate, so a count is queue enough.
type button struct {
	request, release func()

	mu      sync.Mutex
	pending int
	down    bool // as far as the owner has been told
}

func (b *button) toggle() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending++; b.pending == 1 {
		go b.tell()
	}
}

func (b *button) tell() {
	for more := true; more; {
		if b.down = !b.down; b.down {
			b.request()
		} else {
			b.release()
		}
		b.mu.Lock()
		b.pending--
		more = b.pending > 0
		b.mu.Unlock()
	}
}
