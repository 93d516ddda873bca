package simline

import (
	"sync"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	unkeyDelay = 60 * time.Millisecond // without audio, after which the donor stops transmitting
	echoGain   = -12.0                 // dB, which leaves speech well above a VOX level
	quietLevel = -45.0                 // dBFS; less leaves no echo
	// The site's echo_tail must also cover the unkey delay and a busy machine.
	echoMargin = 350 * time.Millisecond
)

// donor is the radio behind one channel of a closed line.
type donor struct {
	Closed

	mu         sync.Mutex
	keyedUntil time.Time // zero while it is not transmitting
	keying     int       // samples still to be lost
	lastWords  []int16
	echo       []int16
	speech     []int16
}

// transmit returns what goes on the air of the server's audio.
func (d *donor) transmit(pcm []int16, marker bool, now time.Time) []int16 {
	d.mu.Lock()
	defer d.mu.Unlock()
	// Without the marker, a stall of the machine would pass for a new transmission.
	if marker && now.After(d.keyedUntil) {
		d.keying = sound.Samples(d.KeyUp)
	}
	playFrom := d.keyedUntil.Add(-unkeyDelay)
	if playFrom.Before(now) {
		playFrom = now
	}
	d.keyedUntil = playFrom.Add(sound.Duration(len(pcm)) + unkeyDelay)

	lost := min(d.keying, len(pcm))
	d.keying, pcm = d.keying-lost, pcm[lost:]
	if sound.Level(pcm) > quietLevel {
		d.lastWords = appendBounded(d.lastWords, sound.Samples(d.EchoTail), pcm...)
	}
	return pcm
}

// hear replaces the speech that is coming from the line's radios.
func (d *donor) hear(pcm []int16) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.speech = pcm
}

func (d *donor) hearing() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.speech) > 0
}

// speaker returns the next piece of what the server is sent.
func (d *donor) speaker(length time.Duration, now time.Time) []int16 {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.keyedUntil.IsZero() && now.After(d.keyedUntil) {
		d.keyedUntil, d.echo, d.lastWords = time.Time{}, sound.Amplified(d.lastWords, echoGain), nil
	}
	pcm := sound.Silence(length)
	if d.Noise != 0 {
		pcm = sound.Noise(d.Noise, length)
	}
	d.echo = d.echo[sound.Mix(pcm, d.echo):]
	d.speech = d.speech[sound.Mix(pcm, d.speech):]
	return pcm
}
