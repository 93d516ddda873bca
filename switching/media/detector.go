package media

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	blockSamples = 10 * millisecond // the unit in which levels are measured
	speechBlocks = 5                // a shorter sound is a click
	gapBlocks    = 10               // of quiet end a sound
	onsetMargin  = 60 * millisecond // replayed from before the onset, for a soft first consonant

	reviewPeriod = 20 * time.Millisecond
	// After losing its path a stream waits this long for the owner to say why.
	holdOff = 200 * time.Millisecond
)

// detector is the VOX of one stream. A sound is a run of loud blocks, and a turn is all the speech
// up to a hang time of silence. The source's lock guards it.
type detector struct {
	source *source
	sender *sender
	echo   echoWatch
	button button
	review alarm
	level  float64
	hang   time.Duration
	memory int // samples that can wait for the floor

	unheard *unheard // nil without a recorder

	block   []int16
	sound   soundState
	turn    turnState
	spokeAt time.Time

	requested   bool
	requestedAt time.Time
	notBefore   time.Time
}

type soundState struct {
	begun   bool
	score   int  // loud blocks less quiet ones
	quiet   int  // blocks since the last loud one
	speech  bool // too long for a click
	reply   bool // it began while we sent silence
	own     bool // some of it cannot be an echo
	overlap int  // blocks over another's speech that were too loud for an echo
}

type turnState struct {
	keep    bool // the source holds speech of this turn
	genuine bool // some of which cannot be an echo
	lost    bool // the talker has had the deny tone
	blocked bool // refused while nobody else talked
	revoked bool
}

func newDetector(vox VOX, in *source, out *sender) *detector {
	d := &detector{
		source: in, sender: out, level: vox.Level, hang: vox.Hang,
		echo:   echoWatch{threshold: vox.Level, tail: vox.EchoTail},
		button: button{request: vox.Request, release: vox.Release},
		// A quick reply may have to sit out another's hang time and our echo tail.
		memory: sound.Samples(time.Second + vox.Hang + vox.EchoTail),
		block:  make([]int16, 0, blockSamples),
	}
	d.review = alarm{lock: &in.mu, ring: d.reviewTurn}
	if in.tap != nil {
		// Twice the memory, so that what overflows the held audio is still there.
		d.unheard = &unheard{tap: in.tap, memory: 2 * d.memory, bridge: sound.Samples(vox.Hang + vox.EchoTail)}
	}
	out.watchEcho(&d.echo)
	return d
}

func (d *detector) listen(pcm []int16, now time.Time) {
	held := &d.source.held
	for len(pcm) > 0 {
		n := min(len(pcm), blockSamples-len(d.block))
		if d.source.path == nil {
			held.push(pcm[:n])
			d.unheard.add(pcm[:n], len(pcm)-n)
		}
		d.block, pcm = append(d.block, pcm[:n]...), pcm[n:]
		if len(d.block) < blockSamples {
			break
		}
		if level := sound.Level(d.block); level >= d.level {
			d.loudBlock(level, now)
		} else {
			d.quietBlock()
		}
		d.block = d.block[:0]
	}
	if held.len() > d.memory {
		if d.turn.genuine {
			d.lose(now)
		}
		held.keepLast(d.memory)
	}
	d.recordUnheard()
}

// recordUnheard gives the recorder what a loser has said, as far as it can no longer be delivered.
func (d *detector) recordUnheard() {
	if d.turn.lost {
		d.unheard.record(d.source.held.len())
	}
}

func (d *detector) quietBlock() {
	if d.sound.begun {
		d.sound.score = max(0, d.sound.score-1)
		if d.sound.quiet++; d.sound.quiet == gapBlocks {
			d.endSound()
		}
	} else if !d.turn.keep {
		d.source.held.keepLast(onsetMargin)
	}
}

func (d *detector) endSound() {
	d.sound = soundState{}
	if !d.turn.keep {
		d.source.held.clear()
	}
}

func (d *detector) loudBlock(level float64, now time.Time) {
	ours := d.echo.at(now)
	if !d.sound.begun {
		d.sound = soundState{begun: true, reply: ours.hanging}
	}
	d.sound.quiet = 0
	if d.sound.score++; d.sound.score >= speechBlocks {
		d.sound.speech = true
	}
	if !d.sound.speech {
		return
	}
	d.spokeAt = now
	if d.source.path == nil && (!ours.echo || level > ours.ceiling && (d.sound.own || !ours.squelch)) {
		d.sound.own = true
		d.unheard.spoke(d.source.held.len())
	}
	switch {
	case d.source.path != nil:
		d.request(now)
	case d.turn.blocked || d.turn.revoked:
		d.forget()
	case ours.speech:
		d.overlap(level, ours, now)
	default:
		d.turn.keep = d.turn.keep || d.sound.reply || d.turn.lost || !ours.echo
		d.turn.genuine = d.turn.genuine || !ours.echo
		if !ours.echo && d.source.talkers == 0 {
			d.request(now)
		}
	}
	d.scheduleReview(now)
}

// overlap handles speech that arrives while we send another's.
func (d *detector) overlap(level float64, ours backdrop, now time.Time) {
	if level > ours.ceiling && !ours.squelch {
		d.sound.overlap++
	}
	if d.turn.genuine || d.sound.overlap >= speechBlocks {
		d.lose(now)
	}
	d.sound.reply = false
	d.forget()
}

// reviewTurn does what depends on time passing, since a silent peer may send no packets.
func (d *detector) reviewTurn(now time.Time) {
	granted, free := d.source.path != nil, d.source.talkers == 0
	silence := now.Sub(d.spokeAt)
	if d.requested && !granted && !free {
		d.release() // another was quicker
	}
	replyWaits := d.turn.genuine && !d.turn.lost && !d.requested
	switch {
	case replyWaits && (d.echo.at(now).speech || silence > sound.Duration(d.memory)):
		d.lose(now)
		d.forget()
	case replyWaits && free:
		d.request(now)
	case replyWaits, silence < d.hang:
	case d.requested && !granted && now.Sub(d.requestedAt) < d.hang: // the answer is on its way
	default:
		d.endTurn()
		return
	}
	if d.turn.lost && d.echo.at(now).speech {
		d.forget()
	}
	d.scheduleReview(now)
}

func (d *detector) scheduleReview(now time.Time) {
	if end := d.spokeAt.Add(d.hang); d.source.path != nil && end.After(now) {
		d.review.by(end)
	} else {
		d.review.by(now.Add(reviewPeriod))
	}
}

func (d *detector) endTurn() {
	d.release()
	lost := d.turn.lost
	d.turn = turnState{}
	if d.sound.begun && !d.sound.speech { // the next turn may be starting
		d.source.held.keepLast(onsetMargin + speechBlocks*blockSamples)
	} else {
		d.endSound()
	}
	if lost {
		d.unheard.record(d.source.held.len())
	}
	d.unheard.endTurn()
}

func (d *detector) request(now time.Time) {
	if !d.requested && !now.Before(d.notBefore) {
		d.requested, d.requestedAt = true, now
		d.button.toggle()
	}
}

func (d *detector) release() {
	if d.requested {
		d.requested = false
		d.button.toggle()
	}
}

// lose tells the talker, once in a turn, that nobody hears.
func (d *detector) lose(now time.Time) {
	if !d.turn.lost {
		d.turn.lost = true
		d.sender.deny(now)
		d.source.tally.fault("vox_unheard")
	}
}

func (d *detector) forget() {
	d.source.held.clear()
	d.turn.keep, d.turn.genuine = false, false
	d.recordUnheard()
}

// pathGained is called while the source still holds what the path will get.
func (d *detector) pathGained() {
	d.recordUnheard()
	d.unheard.routed()
	d.turn = turnState{}
}

func (d *detector) stop() {
	d.review.stop()
	d.forget()
	d.unheard.endTurn()
}

func (d *detector) pathLost(now time.Time) {
	if d.requested {
		d.release()
		d.notBefore = now.Add(holdOff)
		d.scheduleReview(now)
	}
}

func (d *detector) floorFreed() { d.turn.blocked = false }

func (d *detector) denied(now time.Time) {
	d.turn.blocked = d.source.talkers == 0
	d.refuse(now)
}

func (d *detector) revoked(now time.Time) {
	d.turn.revoked = true
	d.refuse(now)
}

func (d *detector) refuse(now time.Time) {
	if d.source.path == nil {
		d.release()
	}
	d.lose(now)
	d.forget()
	d.scheduleReview(now)
}
