package ctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var errFloorLost = errors.New("the floor was lost before the end of the file")

// conversation takes part in one call, with files for a microphone and a loudspeaker.
type conversation struct {
	sayFile, recordFile string
	stay                time.Duration
}

func (v *conversation) addFlags(verb *cobra.Command) {
	verb.Flags().StringVar(&v.sayFile, "say", "", "a WAV file to play into the call, pressing to talk where there is a floor")
	verb.Flags().StringVar(&v.recordFile, "record", "", "a WAV file for what the desk hears")
	verb.Flags().DurationVar(&v.stay, "for", 0, "how long to stay once --say has finished (default: until the call ends or Ctrl-C)")
}

func (v *conversation) hold(s *session, start func(context.Context, *client.Seat) (callID string, err error)) (err error) {
	speech, err := readSpeech(v.sayFile)
	if err != nil {
		return err
	}
	// The desk stays attended after Ctrl-C, for long enough to hang up.
	seat, err := s.Sit(context.WithoutCancel(s.ctx))
	if err != nil {
		return err
	}
	defer seat.Leave()
	if v.recordFile != "" {
		recording, createErr := os.Create(v.recordFile)
		if createErr != nil {
			return createErr
		}
		defer func() {
			heard := seat.Heard(func(*pb.AudioResponse) bool { return true })
			if failure := errors.Join(sound.WriteWAV(recording, heard), recording.Close()); err == nil {
				err = failure
			}
		}()
	}
	id, err := start(s.ctx, seat)
	if err == nil {
		err = v.follow(s, seat, id, speech)
		ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), 2*time.Second)
		defer cancel()
		_, _ = s.EndCall(ctx, &pb.EndCallRequest{CallId: id}) // it may have ended already
	}
	if s.ctx.Err() != nil {
		return nil
	}
	return err
}

func (v *conversation) follow(s *session, seat *client.Seat, id string, speech []int16) error {
	var call *pb.Call
	shown := ""
	// until prints each change of the call, and also stops when it ends.
	until := func(ctx context.Context, holds func() bool) error {
		return seat.Until(ctx, func() bool {
			if call = seat.Call(id); call == nil {
				return false
			}
			if text := describeCall(call); text != shown {
				shown = text
				_ = s.result(call, "%s", text) // a closed output is no reason to drop a call
			}
			return call.GetState() == pb.CallState_CALL_STATE_ENDED || holds()
		})
	}
	if err := until(s.ctx, func() bool { return connected(call) }); err != nil {
		return err
	}
	if !connected(call) {
		return fmt.Errorf("the call was not answered (%s)", call.GetEndReason())
	}
	if len(speech) > 0 {
		mayTalk := func() bool {
			talker := call.GetTalker()
			return call.GetEndReason() == "" && (!call.GetHalfDuplex() || (talker.GetNumber() == s.Desk && talker.GetLine() == 0))
		}
		if call.GetHalfDuplex() {
			if _, err := s.Press(s.ctx, &pb.PressRequest{CallId: id, Queue: true}); err != nil {
				return err
			}
		}
		if err := until(s.ctx, mayTalk); err != nil {
			return err
		}
		speaking, stop := context.WithCancelCause(s.ctx)
		said := make(chan error, 1)
		go func() {
			said <- seat.Say(speaking, id, speech)
			stop(nil)
		}()
		_ = until(speaking, func() bool { return !mayTalk() }) // Say reports whatever went wrong
		stop(errFloorLost)
		if err := <-said; err != nil {
			return err
		}
	}
	staying := s.ctx
	if v.stay > 0 {
		var cancel context.CancelFunc
		staying, cancel = context.WithTimeout(s.ctx, v.stay)
		defer cancel()
	}
	if err := until(staying, func() bool { return false }); staying.Err() == nil {
		return err
	}
	return nil
}

// connected reports whether two parties have answered, so that somebody can hear the desk.
func connected(call *pb.Call) bool {
	answered := 0
	for _, party := range call.GetParties() {
		if party.GetAnswered() {
			answered++
		}
	}
	return answered >= 2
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
