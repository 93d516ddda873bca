package media

import "slices"

// backlog is the audio that a listener has yet to be sent, in bursts.
type backlog struct {
	audio   fifo
	taken   int64   // samples that have left, by which the rest are placed
	ends    []int64 // of the bursts that are complete
	open    bool    // whether the last burst may still grow
	waiters []waiter
}

type waiter struct {
	after int64
	done  chan struct{}
}

func (b *backlog) len() int { return b.audio.len() }

// room allows for the padding of each burst, or very short ones could queue for much longer.
func (b *backlog) room(packet int) int { return max(0, longestBacklog-b.len()-len(b.ends)*packet) }

func (b *backlog) end() int64 { return b.taken + int64(b.len()) }

func (b *backlog) push(pcm []int16) {
	b.audio.push(pcm)
	b.open = true
}

func (b *backlog) endBurst() {
	if n := len(b.ends); b.len() > 0 && (n == 0 || b.ends[n-1] < b.end()) {
		b.ends = append(b.ends, b.end())
	}
	b.open = false
}

// ready reports whether a packet of n samples can be cut.
func (b *backlog) ready(n int) bool { return b.len() >= n || len(b.ends) > 0 }

// cut fills a packet, with silence after the end of a burst, and reports whether a burst ended.
func (b *backlog) cut(packet []int16) (last bool) {
	audio := b.audio.samples()
	if len(b.ends) > 0 && b.ends[0]-b.taken <= int64(len(packet)) {
		audio, last = audio[:b.ends[0]-b.taken], true
		b.ends = slices.Delete(b.ends, 0, 1)
	}
	n := copy(packet, audio)
	clear(packet[n:])
	b.audio.drop(n)
	b.taken += int64(n)
	return last
}

func (b *backlog) discard() {
	b.taken, b.ends, b.open = b.end(), b.ends[:0], false
	b.audio.clear()
	b.wake()
}

// drained returns a channel that wake closes once the present audio has left.
func (b *backlog) drained() <-chan struct{} {
	if n := len(b.waiters); n > 0 && b.waiters[n-1].after == b.end() {
		return b.waiters[n-1].done
	}
	done := make(chan struct{})
	b.waiters = append(b.waiters, waiter{b.end(), done})
	b.wake()
	return done
}

func (b *backlog) wake() {
	for len(b.waiters) > 0 && b.waiters[0].after <= b.taken {
		close(b.waiters[0].done)
		b.waiters = slices.Delete(b.waiters, 0, 1)
	}
}
