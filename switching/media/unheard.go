package media

// unheard picks out, for the recorder, the speech of a VOX talker that reaches nobody. It keeps its own
// copy, since the detector discards an onset before it knows whether that is an echo. Positions are
// those of the tap's timeline. The source's lock guards it, and a nil one does nothing.
type unheard struct {
	tap    *tap
	memory int // samples that are kept
	bridge int // a pause of up to so many samples is part of the speech

	audio    fifo  // unrouted
	end      int64 // the position after it
	from, to int64 // the talker's own speech that is yet to be recorded
}

// add takes unrouted audio, after which so many samples of its packet are still to come.
func (u *unheard) add(pcm []int16, toCome int) {
	if u != nil {
		u.audio.push(pcm)
		u.audio.keepLast(u.memory)
		u.end = u.tap.taken - int64(toCome)
	}
}

// spoke notes that the last block was no echo. The last held samples may yet be delivered.
func (u *unheard) spoke(held int) {
	if u == nil {
		return
	}
	if u.to == 0 || u.end-u.to > int64(u.bridge) && u.to <= u.end-int64(held) {
		u.from = u.end - int64(max(held, onsetMargin+speechBlocks*blockSamples))
	}
	u.to = u.end + onsetMargin
}

// record passes on the speech from before the last held samples.
func (u *unheard) record(held int) {
	if u == nil {
		return
	}
	start := u.end - int64(u.audio.len())
	if from, to := max(u.from, start), min(u.to, u.end-int64(held)); from < to {
		u.tap.recordUnheard(u.audio.samples()[from-start:to-start], from)
		u.from = to
	}
}

func (u *unheard) endTurn() {
	if u != nil {
		u.from, u.to = 0, 0
		if u.tap.frame.Unheard {
			u.tap.endBurst()
		}
	}
}

// routed drops the audio, since what comes after the path will not follow on from it.
func (u *unheard) routed() {
	if u != nil {
		u.endTurn()
		u.audio.clear()
	}
}
