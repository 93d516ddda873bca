package accept

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/sound"
)

const (
	// A tone is held until it is heard, so that a busy machine only makes a test slower.
	longestTone = 25 * time.Second // within calls.max_burst
	heardTone   = 160 * time.Millisecond
	// After that it goes on for longer than a donor radio takes to key up, and no other radio may have this much of it.
	strayWait = 300 * time.Millisecond
	strayTone = 60 * time.Millisecond
)

func (*simulator) expectTone(context.Context, []uint32) (time.Duration, error) {
	return longestTone, nil
}

func (*simulator) holds(audio []int16, b burst) bool { return sound.ToneTime(audio, b.hz) >= heardTone }

func (s *simulator) talk(ctx context.Context, b burst) (stop func(), err error) {
	radio, hangUp := s.radios[b.talker], func() {}
	// Nobody holds the shared group ready, so the talker's line has to call it.
	if b.group == simulatedPlan.SharedGroup {
		call, err := radio.line.Dial(ctx, simline.Setup{From: b.talker, To: b.group, Group: true})
		if err != nil {
			return nil, fmt.Errorf("the call from %d to group %d: %w", b.talker, b.group, err)
		}
		hangUp = call.Hangup
	}
	ctx, cancel := context.WithCancel(ctx)
	line, outcome, done := radio.line, make(chan error, 1), make(chan struct{})
	radio.outcome = outcome
	go func() {
		defer close(done)
		outcome <- s.holdKey(ctx, line, b)
	}()
	return func() { cancel(); <-done; hangUp() }, nil
}

// holdKey talks on, as a radio would, when the server replaces its line's leg.
func (s *simulator) holdKey(ctx context.Context, line *simline.Line, b burst) error {
	tone := sound.Tone(b.hz, toneLevel, longestTone)
	for {
		var call *simline.Call
		err := await(ctx, s.patience, "its line is in the call", func() bool {
			call = line.CallOf(cmp.Or(b.group, b.talker))
			return call != nil
		})
		switch {
		case err != nil:
		case b.group == 0:
			err = call.Talk(ctx, tone)
		default:
			err = line.Talk(ctx, simline.Burst{Radio: b.talker, Group: b.group, PCM: tone, Emergency: b.emergency, Queue: true})
		}
		if !errors.Is(err, simline.ErrCallEnded) {
			return err
		}
	}
}

func (s *simulator) toneAt(radio uint32, hz float64) time.Duration {
	return sound.ToneTime(s.radios[radio].line.Heard(radio), hz)
}

func (s *simulator) checkHeard(ctx context.Context, b burst, listeners, talking []uint32) error {
	defer s.forget()
	for _, radio := range listeners {
		heard := func() bool { return s.toneAt(radio, b.hz) >= heardTone }
		if err := await(ctx, s.patience, fmt.Sprintf("radio %d hears %d", radio, b.talker), heard); err != nil {
			return err
		}
	}
	if err := pause(ctx, strayWait); err != nil {
		return err
	}
	for _, radio := range listeners {
		line := s.radios[radio].line
		s.aired[line] = line.Heard(radio)
	}
	for _, radio := range s.others(slices.Concat(listeners, talking)...) {
		if s.toneAt(radio, b.hz) >= strayTone {
			return fmt.Errorf("radio %d heard %d, and should not have", radio, b.talker)
		}
	}
	return nil
}

// recorder makes the folder of a line's own recorder, and returns its part of the site file.
func (s *simulator) recorder(line uint32) (*config.Recordings, error) {
	r := config.DefaultRecordings(filepath.Join(s.folder, fmt.Sprint("line-", line)), "{unix}_{group}.wav")
	r.Poll, r.Settle = 200*time.Millisecond, 200*time.Millisecond
	return r, os.Mkdir(r.Folder, 0o700)
}

func (s *simulator) fileRecording(_ context.Context, line, group uint32) error {
	var file bytes.Buffer
	if err := sound.WriteWAV(&file, s.aired[s.lines[line]]); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(s.folder, fmt.Sprintf("line-%d/%d_%d.wav", line, time.Now().Unix(), group)), file.Bytes(), 0o600)
}

func (s *simulator) forget() {
	for _, line := range s.lines {
		line.Forget()
	}
}

func (s *simulator) checkSilenced(ctx context.Context, radio uint32) error {
	outcome := s.radios[radio].outcome
	if err := await(ctx, s.patience, fmt.Sprintf("radio %d is stopped from talking", radio), func() bool { return len(outcome) > 0 }); err != nil {
		return err
	}
	if err := <-outcome; !errors.Is(err, simline.ErrDenied) && !errors.Is(err, simline.ErrRevoked) {
		return errors.Join(fmt.Errorf("the server did not stop radio %d", radio), err)
	}
	return nil
}

// timeSetUp counts from the INVITE: to its answer in an individual call, and in a group call to the
// first sound at the listener.
func (s *simulator) timeSetUp(ctx context.Context, from, to, listener uint32) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, s.patience)
	defer cancel()
	line := s.radios[listener].line
	if err := await(ctx, s.patience, "the last call has ended", func() bool { return line.CallOf(to) == nil }); err != nil {
		return 0, err
	}
	s.forget()
	start := time.Now()
	if to == listener {
		call, err := s.radios[from].line.Dial(ctx, simline.Setup{From: from, To: to, HalfDuplex: true})
		if err != nil {
			return 0, fmt.Errorf("the call from %d to %d: %w", from, to, err)
		}
		defer call.Hangup()
		return time.Since(start), nil
	}
	b := burst{talker: from, group: to, hz: lowestTone}
	stop, err := s.talk(ctx, b)
	if err != nil {
		return 0, err
	}
	defer stop()
	for s.toneAt(listener, b.hz) == 0 {
		if pause(ctx, time.Millisecond) != nil {
			return 0, fmt.Errorf("radio %d did not hear the call from %d to group %d", listener, from, to)
		}
	}
	return time.Since(start), nil
}
