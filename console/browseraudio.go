package console

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/crossline-dispatch/crossline/console/internal/rtc"
	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

// What is said between the key going down and the grant waits for this long.
const maxEarlySamples = 2 * sound.Rate

var peerEndings = map[error]error{
	rtc.ErrLost:    refusal(codes.Unavailable, "audio_lost", "the browser's audio did not connect, or fell silent; check that UDP reaches listen.webrtc"),
	rtc.ErrTooFast: refusal(codes.ResourceExhausted, "too_fast", rtc.ErrTooFast.Error()),
}

// browserAudio is a desk's audio over WebRTC. One goroutine owns it.
type browserAudio struct {
	*api
	desk  switching.Number
	peer  *rtc.Peer
	mixer rtc.Mixer

	duplex  []switching.LegID
	keyed   bool
	said    []int16 // the latest since the key went down
	granted map[switching.LegID]bool
}

func (s callService) ConnectAudio(ctx context.Context, request *pb.ConnectAudioRequest) (*pb.ConnectAudioResponse, error) {
	op, err := s.atDesk(ctx)
	if err != nil {
		return nil, err
	}
	peer, answer, err := s.browsers.Answer(ctx, request.GetOffer())
	if errors.Is(err, rtc.ErrBadOffer) {
		return nil, invalid("%.300s", err)
	} else if err != nil {
		return nil, err
	}
	lasting, end := context.WithCancelCause(context.WithoutCancel(ctx))
	queue, letGo := s.audio.listen(op.Desk, end)
	go func() {
		defer end(nil)
		b := &browserAudio{api: s.api, desk: op.Desk, peer: peer}
		err := s.report(pb.CallService_ConnectAudio_FullMethodName, b.run(lasting, queue))
		letGo()
		b.setKey(false)
		peer.Close(reasonOf(toStatus(err)))
	}()
	return &pb.ConnectAudioResponse{Answer: answer}, nil
}

// run returns nil if the browser or the server has closed the connection.
func (b *browserAudio) run(ctx context.Context, queue *media.Queue) (err error) {
	frameTime := sound.Duration(media.FrameSamples)
	clock, due := time.NewTicker(frameTime), time.Now()
	defer clock.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-loginOf(ctx).Ended():
			return errLoginEnded
		case <-b.peer.Done():
			return peerEndings[b.peer.Err()]
		case message := <-b.peer.Messages():
			err = b.control(ctx, message)
		case pcm := <-b.peer.Speech():
			if _, err = b.atDesk(ctx); err == nil {
				b.speak(pcm)
			}
		case frame := <-queue.Frames():
			// A login that has lost the desk to another user must not hear that user's calls.
			if _, err = b.atDesk(ctx); err == nil && !b.mixer.Add(frame) {
				b.faults.Report(0, "desk_audio_dropped", zap.Uint32("desk", uint32(b.desk)))
			}
		case <-clock.C:
			// A ticker skips the ticks that a stall has missed. A long stall is not made up for.
			if time.Since(due) > time.Second {
				due = time.Now()
			}
			for ; time.Since(due) >= frameTime; due = due.Add(frameTime) {
				b.peer.Play(b.mixer.Next())
			}
		}
	}
	return err
}

func (b *browserAudio) control(ctx context.Context, message []byte) error {
	var control pb.AudioControl
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(message, &control); err != nil {
		return invalid("the data channel carries no AudioControl: %.200s", err)
	}
	if _, err := b.atDesk(ctx); err != nil {
		return err
	}
	b.mixer.Gains, b.duplex = control.GetGains(), nil
	for _, text := range control.GetCallIds() {
		id, err := parseID(text)
		if err != nil {
			return err
		}
		// A call that has just ended is no reason to end the desk's other audio.
		if leg, err := b.Core.DeskLeg(b.desk, id); err == nil {
			b.duplex = append(b.duplex, leg)
		}
	}
	b.setKey(control.GetKeyed())
	return nil
}

// setKey gives up the floor with the key, also when that is because the connection has ended.
func (b *browserAudio) setKey(down bool) {
	if down == b.keyed {
		return
	}
	b.speak(nil)
	if !down {
		for _, leg := range b.audio.legsOf(b.desk, 0) {
			if leg.holding.Load() {
				b.Core.Release(leg.id)
			}
		}
	}
	b.keyed, b.said, b.granted = down, nil, map[switching.LegID]bool{}
}

// speak keeps what is said with the key down out of any telephone call that the desk has open.
func (b *browserAudio) speak(pcm []int16) {
	if b.keyed {
		b.said = append(b.said, pcm...)
		b.said = b.said[max(0, len(b.said)-maxEarlySamples):]
	}
	for _, leg := range b.audio.legsOf(b.desk, 0) {
		switch holding := b.keyed && leg.holding.Load(); {
		case holding && !b.granted[leg.id]:
			b.granted[leg.id] = true
			leg.endpoint.Write(b.said)
		case holding, !b.keyed && slices.Contains(b.duplex, leg.id):
			leg.endpoint.Write(pcm)
		}
	}
}
