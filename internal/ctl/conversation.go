package ctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// Once somebody has answered, the others get this long before the speech starts without them.
const stragglerTime = 3 * time.Second

var errFloorLost = errors.New("the floor was lost before the end of the file")

// attendance sits at a desk, with a file for a loudspeaker.
type attendance struct {
	recordFile string
	stay       time.Duration
}

func (a *attendance) addFlags(verb *cobra.Command) {
	verb.Flags().StringVar(&a.recordFile, "record", "", "a WAV file for what the desk hears, one call after another")
	verb.Flags().DurationVar(&a.stay, "for", 0, "how long to stay, after any --say (default: until the end or Ctrl-C)")
}

func (a *attendance) sit(s *session, work func(*client.Seat) error) (err error) {
	// The desk stays attended after Ctrl-C, for long enough to hang up.
	seat, err := s.Sit(context.WithoutCancel(s.ctx))
	if err != nil {
		return err
	}
	defer seat.Leave()
	if a.recordFile != "" {
		recording, createErr := os.Create(a.recordFile)
		if createErr != nil {
			return createErr
		}
		defer func() { err = cmp.Or(err, sound.WriteWAV(recording, seat.Recording()), recording.Close()) }()
	}
	if err := work(seat); s.ctx.Err() == nil {
		return err
	}
	return nil
}

// linger runs a wait, which --for may end early.
func (a *attendance) linger(ctx context.Context, wait func(context.Context) error) error {
	if a.stay > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, a.stay)
		defer cancel()
	}
	if err := wait(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

// conversation takes part in calls, with a file for a microphone.
type conversation struct {
	attendance
	sayFile string
	bargeIn bool

	*session
	seat  *client.Seat
	ids   []string
	calls []*pb.Call // of those ids, the ones that have not ended
	shown map[string]string
}

func (v *conversation) addFlags(verb *cobra.Command) {
	v.attendance.addFlags(verb)
	verb.Flags().StringVar(&v.sayFile, "say", "", "a WAV file to play into the call, pressing to talk where there is a floor")
}

func (v *conversation) hold(s *session, start func(*client.Seat) (callIDs []string, err error)) error {
	speech, err := readSpeech(v.sayFile)
	if err != nil {
		return err
	}
	return v.sit(s, func(seat *client.Seat) (err error) {
		v.session, v.seat, v.shown = s, seat, map[string]string{}
		if v.ids, err = start(seat); err != nil {
			return err
		}
		defer v.hangUp()
		if err := v.awaitAnswers(); err != nil {
			return err
		}
		if err := v.say(speech); err != nil {
			return err
		}
		return v.linger(s.ctx, func(ctx context.Context) error { return v.until(ctx, func() bool { return false }) })
	})
}

func (v *conversation) hangUp() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(v.ctx), 2*time.Second)
	defer cancel()
	for _, id := range v.ids {
		_, _ = v.EndCall(ctx, &pb.EndCallRequest{CallId: id}) // it may have ended already
	}
}

// until prints each change of the calls, and also stops when they have all ended.
func (v *conversation) until(ctx context.Context, holds func() bool) error {
	return v.seat.Until(ctx, func() bool {
		v.calls = nil
		for _, id := range v.ids {
			call := v.seat.Call(id)
			if call == nil {
				return false
			}
			if text := describeCall(call); text != v.shown[id] {
				v.shown[id] = text
				_ = v.result(call, "%s", text) // a closed output is no reason to drop a call
			}
			if call.GetState() != pb.CallState_CALL_STATE_ENDED {
				v.calls = append(v.calls, call)
			}
		}
		return len(v.calls) == 0 || holds()
	})
}

func (v *conversation) anyParty(matches func(*pb.Party) bool) bool {
	return slices.ContainsFunc(v.calls, func(call *pb.Call) bool { return slices.ContainsFunc(call.GetParties(), matches) })
}

func (v *conversation) awaitAnswers() error {
	listens := func(p *pb.Party) bool {
		return p.GetAnswered() && (p.GetLine() != 0 || (p.GetNumber() != v.Desk && !p.GetStanding()))
	}
	if err := v.until(v.ctx, func() bool { return v.anyParty(listens) }); err != nil {
		return err
	}
	if first := v.seat.Call(v.ids[0]); len(v.calls) == 0 && !slices.ContainsFunc(first.GetParties(), listens) {
		return fmt.Errorf("the call was not answered (%s)", first.GetEndReason())
	}
	ctx, cancel := context.WithTimeout(v.ctx, stragglerTime)
	defer cancel()
	_ = v.until(ctx, func() bool { return !v.anyParty(func(p *pb.Party) bool { return !p.GetAnswered() }) }) // the next wait sees any error
	return nil
}

func (v *conversation) mayTalk() bool {
	return slices.ContainsFunc(v.calls, func(call *pb.Call) bool {
		return !call.GetHalfDuplex() || (call.GetTalker().GetNumber() == v.Desk && call.GetTalker().GetLine() == 0)
	})
}

func (v *conversation) say(speech []int16) error {
	if len(speech) == 0 || len(v.calls) == 0 {
		return nil
	}
	if v.calls[0].GetHalfDuplex() {
		pressed, err := v.RequestFloor(v.ctx, &pb.RequestFloorRequest{CallIds: v.ids, Queue: true, BargeIn: v.bargeIn})
		if err = cmp.Or(err, v.missed(pressed.GetMissed())); err != nil {
			return err
		}
		for _, floor := range pressed.GetFloors() {
			if lines := floor.GetUnconfirmedLines(); len(lines) > 0 {
				_ = v.result(floor, "call %s: a radio on line(s) %v may still be transmitting, and not hear this", floor.GetCallId(), lines)
			}
		}
	}
	if err := v.until(v.ctx, v.mayTalk); err != nil {
		return err
	}
	speaking, stop := context.WithCancelCause(v.ctx)
	said := make(chan error, 1)
	go func() {
		said <- v.seat.Say(speaking, "", speech)
		stop(nil)
	}()
	_ = v.until(speaking, func() bool { return !v.mayTalk() }) // Say reports whatever went wrong
	stop(errFloorLost)
	return <-said
}

func readSpeech(path string) ([]int16, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	speech, err := sound.ReadWAV(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return speech, nil
}
