package recorder

import (
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossline-dispatch/crossline/internal/sound"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// exactNoise passes through A-law unchanged, and has no zero.
func exactNoise(d time.Duration) []int16 {
	return sound.ALaw.Decode(nil, sound.ALaw.Encode(nil, sound.Noise(-12, d)))
}

func channelOf(pcm []int16, channel, channels int) (side []int16) {
	for i := channel; i < len(pcm); i += channels {
		side = append(side, pcm[i])
	}
	return side
}

func trimmed(pcm []int16) []int16 {
	for len(pcm) > 0 && pcm[0] == 0 {
		pcm = pcm[1:]
	}
	for len(pcm) > 0 && pcm[len(pcm)-1] == 0 {
		pcm = pcm[:len(pcm)-1]
	}
	return pcm
}

func TestALongCallGoesIntoPartsWithoutLosingASample(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		caller, id := r.place(1000002)
		time.Sleep(maxPartTime - time.Minute - 2*time.Second + 33*time.Microsecond)
		from, left, right := time.Now(), exactNoise(4*time.Second), exactNoise(4*time.Second)
		slices.Reverse(right)
		for at := 0; at < len(left); at += media.FrameSamples {
			time.Sleep(7*time.Millisecond + 50*time.Microsecond)
			r.mouths[caller].Write(left[at:][:media.FrameSamples])
			time.Sleep(13*time.Millisecond - 50*time.Microsecond)
			r.mouths[r.callee].Write(right[at:][:media.FrameSamples])
		}
		r.hangUp(caller)

		programme := got(r.Programme(t.Context(), Query{From: from.Add(-time.Second), To: time.Now(), Radios: []switching.Number{1000002}}))(t)
		if ids := idsOf(programme.Recordings); !slices.Equal(ids, []string{id, id + ".2"}) || programme.Recordings[0].Outcome != "continues" {
			t.Fatalf("the parts are %+v", programme.Recordings)
		}
		both := r.wav(WAV{Programme: programme})
		for channel, want := range [][]int16{left, right} {
			if side := trimmed(channelOf(both, channel, 2)); !slices.Equal(side, want) {
				t.Errorf("side %d has %d samples, and they are not the %d that were spoken", channel, len(side), len(want))
			}
		}
		r.verifiesClean()
	})
}

func TestABusyGroupGoesIntoPartsWithoutLosingABurst(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		leg, id := r.place(rigGroup)
		const count = maxPartBursts + 50
		spoken := exactNoise(count * frameTime)
		for burst := range slices.Chunk(spoken, media.FrameSamples) {
			got(r.core.Press(leg, switching.FloorRequest{}))(t)
			r.say(leg, burst)
			r.core.Release(leg)
			time.Sleep(frameTime)
		}
		r.hangUp(leg)
		first, second := r.find(id), r.find(id+".2")
		var played []int16
		r.ok(r.Play(t.Context(), Programme{Recordings: []Record{second, first}, From: first.Start, To: second.End}, func(piece Piece) error {
			played = append(played, piece.PCM...)
			return nil
		}))
		if bursts := len(first.Bursts) + len(second.Bursts); bursts != count || !slices.Equal(played, spoken) {
			t.Errorf("%d bursts and %d samples came back, of %d and %d", bursts, len(played), count, len(spoken))
		}
	})
}

func TestSilenceTakesNoSpaceAndKeepsItsLength(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		leg, id := r.place(1000002)
		spoken := slices.Concat(exactNoise(time.Second), sound.Silence(20*time.Second), exactNoise(time.Second))
		r.say(leg, spoken)
		r.hangUp(leg)
		record := r.find(id)
		if len(record.Bursts) != 2 || record.Audio.Size > 2*sound.Rate+2000 {
			t.Errorf("it has the bursts %+v in %d bytes", record.Bursts, record.Audio.Size)
		}
		if !slices.Equal(trimmed(channelOf(r.wav(WAV{Programme: WholeRecording(record)}), 0, 2)), spoken) {
			t.Error("the file is not what was spoken")
		}
		sought := Programme{Recordings: []Record{record}, From: record.Start.Add(21050 * time.Millisecond), To: record.Start.Add(21300 * time.Millisecond)}
		if !slices.Equal(channelOf(r.wav(WAV{Programme: sought}), 0, 2), spoken[21050*8:21300*8]) {
			t.Error("seeking gives other samples")
		}
	})
}

func TestFramesDroppedAtTheEndOfACallLeaveAGap(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		r.queueFrames = 2
		r.restartAfter(0)
		idle, idleID := r.place(rigGroup)
		leg, id := r.place(1000002)
		time.Sleep(4 * frameTime)
		r.mouths[leg].Write(exactNoise(4 * frameTime))
		r.hangUp(leg)
		r.hangUp(idle)
		record := r.find(id)
		if gaps := record.Gaps; len(gaps) != 1 || gaps[0].From > 40 || gaps[0].To != 80 || record.Bursts[0].To != 40 {
			t.Errorf("it has the bursts %+v and the gaps %+v", record.Bursts, gaps)
		}
		if gaps := r.find(idleID).Gaps; len(gaps) > 0 || !slices.Equal(r.alarms(), []string{"records_lost"}) {
			t.Errorf("a call with no talker has the gaps %+v; the alarms are %v", gaps, r.alarms())
		}
	})
}

func TestACallThatFindsTheBufferFullThroughoutIsOneGap(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		r.scribe.waiting.Add(r.options.Buffer)
		if record := r.call(); len(record.Gaps) != 1 || record.Gaps[0].To-record.Gaps[0].From != 200 || record.Audio != nil {
			t.Errorf("the record is %+v", record)
		}
	})
}

func TestALongLossIsFoundAtAnyTimeWithinIt(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		r.loseRecords(time.Now().Add(-5*time.Hour), "for a test")
		r.settle()
		from := time.Now().Add(-90 * time.Minute)
		if found := r.all(Query{From: from, To: from.Add(time.Minute)}); len(found) != 1 || found[0].Kind != KindGap {
			t.Errorf("found %+v", found)
		}
	})
}

func TestAFileThatACrashToreIsRecoveredUpToTheTear(t *testing.T) {
	t.Parallel()
	inRig(t, func(t *testing.T, r *rig) {
		leg, id := r.place(1000002)
		spoken := exactNoise(2 * time.Second)
		r.say(leg, spoken)
		r.settle()
		synctest.Wait()
		crashed := openRig(t, t.TempDir())
		crashed.start()
		torn := got(os.ReadFile(r.openPath(id)))(t)
		r.ok(os.WriteFile(crashed.openPath(id), torn[:len(torn)-1], 0o600))
		r.ok(os.WriteFile(crashed.openPath("c1-9"), []byte("XLTAPE\x00\x02"), 0o600))
		crashed.restartAfter(0)

		record := crashed.find(id)
		kept := trimmed(channelOf(crashed.wav(WAV{Programme: WholeRecording(record)}), 0, 2))
		if !record.Interrupted || record.Live || len(kept) < len(spoken)-sound.Rate/4 || !slices.Equal(kept, spoken[:len(kept)]) {
			t.Errorf("%d of %d samples are in %+v", len(kept), len(spoken), record)
		}
		if _, err := os.Stat(crashed.openPath("c1-9")); err != nil || !slices.Equal(crashed.alarms(), []string{"recording_unreadable"}) {
			t.Errorf("a newer version's file gives %v, and the alarms %v", err, crashed.alarms())
		}
		crashed.verifiesClean()
	})
}
