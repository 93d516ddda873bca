package console

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxRequestSamples = 200 * 8

var errAudioReplaced = refusal(codes.Aborted, string(switching.Replaced), "the desk has opened a newer audio stream")

func (s callService) Audio(stream pb.CallService_AudioServer) error {
	op, err := s.atDesk(stream.Context())
	if err != nil {
		return err
	}
	desk := op.Desk
	ctx, end := context.WithCancelCause(stream.Context())
	defer end(nil)
	first, err := stream.Recv()
	if err != nil {
		return invalid("the stream must begin with a request that names the encoding")
	}
	encoding := first.GetEncoding()
	if _, known := pb.Encoding_name[int32(encoding)]; !known {
		return invalid("encoding %d is not known", encoding)
	}
	queue, letGo := s.audio.listen(desk, end)
	defer letGo()
	go func() {
		// A console that only listens may close its side.
		if err := s.takeSpeech(ctx, desk, first, stream); !errors.Is(err, io.EOF) {
			end(err)
		}
	}()

	response, dropped := &pb.AudioResponse{}, queue.Dropped()
	for {
		if err := stream.Send(response); err != nil {
			return err
		}
		if now := queue.Dropped(); now != dropped {
			s.faults.Report(0, "desk_audio_dropped", zap.Uint32("desk", uint32(desk)), zap.Uint64("frames", now-dropped))
			dropped = now
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case frame := <-queue.Frames():
			// A login that has lost the desk to another user must not hear that user's calls.
			if _, err := s.atDesk(ctx); err != nil {
				return err
			}
			response = &pb.AudioResponse{
				Audio: encodeAudio(encoding, frame.PCM[:]), CallId: frame.Call.String(), Group: uint32(frame.Group), Talker: uint32(frame.Talker),
			}
		}
	}
}

func (s callService) takeSpeech(ctx context.Context, desk switching.Number, first *pb.AudioRequest, stream pb.CallService_AudioServer) (err error) {
	for request := first; err == nil && ctx.Err() == nil; request, err = stream.Recv() {
		pcm, err := decodeAudio(first.GetEncoding(), request.GetAudio())
		if err != nil {
			return err
		}
		var chosen switching.LegID
		if request.GetCallId() == "" {
			_, err = s.atDesk(ctx)
		} else if chosen, err = s.legOf(ctx, request.GetCallId()); switching.ReasonOf(err) == switching.NotFound {
			continue // the call has just ended, which is no reason to end the desk's other audio
		}
		if err != nil {
			return err
		}
		legs := s.audio.legsOf(desk, chosen)
		// What is said with the key down must not also go to a telephone call that the desk has open.
		keyed := slices.ContainsFunc(legs, func(leg *deskLeg) bool { return leg.holding.Load() })
		for _, leg := range legs {
			if leg.holding.Load() || (!keyed && !leg.floored.Load()) {
				leg.endpoint.Write(pcm)
			}
			if request.GetRelease() {
				s.Core.Release(leg.id)
			}
		}
	}
	return err
}

func decodeAudio(encoding pb.Encoding, audio []byte) ([]int16, error) {
	law, coded := laws[encoding]
	samples := len(audio)
	if !coded {
		samples /= 2
	}
	switch {
	case samples > maxRequestSamples:
		return nil, invalid("a request holds %d ms of audio, and the limit is 200 ms", samples/8)
	case coded:
		return law.Decode(nil, audio), nil
	case len(audio)%2 != 0:
		return nil, invalid("16-bit audio cannot have an odd number of bytes")
	}
	pcm := make([]int16, samples)
	_, err := binary.Decode(audio, binary.LittleEndian, pcm)
	return pcm, err
}

func encodeAudio(encoding pb.Encoding, pcm []int16) []byte {
	if law, coded := laws[encoding]; coded {
		return law.Encode(nil, pcm)
	}
	audio, _ := binary.Append(nil, binary.LittleEndian, pcm) // a slice of int16 always encodes
	return audio
}

var laws = map[pb.Encoding]sound.Law{pb.Encoding_ENCODING_ALAW: sound.ALaw, pb.Encoding_ENCODING_MULAW: sound.MuLaw}
