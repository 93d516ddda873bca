package client

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossline-dispatch/crossline/internal/sound"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const (
	frameTime     = 20 * time.Millisecond
	maxHeard      = 60 * 60 * sound.Rate
	maxSeatEvents = 10_000
	// How long a seat waits for a server that has gone, or for the node that takes over.
	returnLimit = 30 * time.Second
)

// Seat attends the client's desk: it follows events, collects what the desk hears, and can talk.
type Seat struct {
	*Client
	ctx   context.Context
	leave context.CancelCauseFunc

	mu      sync.Mutex
	audio   pb.CallService_AudioClient
	calls   map[string]*pb.Call // in progress
	events  []*pb.Event         // the latest
	heard   []*pb.AudioResponse
	samples int
	changed chan struct{}
}

// Sit attends the desk until the context ends or [Seat.Leave] is called.
func (c *Client) Sit(ctx context.Context) (*Seat, error) {
	s := &Seat{Client: c, calls: map[string]*pb.Call{}, changed: make(chan struct{})}
	s.ctx, s.leave = context.WithCancelCause(ctx)
	lost, err := s.connect()
	if err != nil {
		s.leave(err)
		return nil, err
	}
	go s.stay(lost)
	return s, nil
}

// stay connects again each time that the server is lost.
func (s *Seat) stay(lost context.Context) {
	for {
		<-lost.Done()
		err := context.Cause(lost)
		for since := time.Now(); status.Code(err) == codes.Unavailable && time.Since(since) < returnLimit; {
			time.Sleep(frameTime)
			lost, err = s.connect()
		}
		if err != nil {
			s.leave(err)
			return
		}
	}
}

// connect returns a context that ends with the streams.
func (s *Seat) connect() (_ context.Context, err error) {
	ctx, end := context.WithCancelCause(s.ctx)
	defer func() {
		if err != nil {
			end(err)
		}
	}()
	audio, err := s.Audio(ctx)
	if err != nil {
		return nil, err
	}
	_ = audio.Send(&pb.AudioRequest{Encoding: pb.Encoding_ENCODING_PCM16}) // Recv has the real error
	if _, err := audio.Recv(); err != nil {
		return nil, err
	}
	events, err := s.Watch(ctx, &pb.WatchRequest{OmitRadios: true})
	if err != nil {
		return nil, err
	}
	first, err := events.Recv()
	if err != nil {
		return nil, err
	}
	s.update(func() { s.audio = audio; s.apply(first) })
	go func() { end(follow(s, events.Recv, s.apply)) }()
	go func() { end(follow(s, audio.Recv, s.hear)) }()
	return ctx, nil
}

func follow[R any](s *Seat, receive func() (R, error), apply func(R)) error {
	for {
		response, err := receive()
		if err != nil {
			return err
		}
		s.update(func() { apply(response) })
	}
}

func (s *Seat) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

func (s *Seat) apply(response *pb.WatchResponse) {
	if response.GetSnapshotBegins() {
		clear(s.calls)
	}
	for _, event := range response.GetEvents() {
		if call := event.GetCall(); call.GetState() == pb.CallState_CALL_STATE_ENDED {
			delete(s.calls, call.GetId())
		} else if call != nil {
			s.calls[call.GetId()] = call
		}
	}
	s.events = append(s.events, response.GetEvents()...)
	s.events = s.events[max(0, len(s.events)-maxSeatEvents):]
}

func (s *Seat) hear(response *pb.AudioResponse) {
	if s.samples < maxHeard {
		s.heard, s.samples = append(s.heard, response), s.samples+len(response.GetAudio())/2
	}
}

// Leave stops attending the desk.
func (s *Seat) Leave() { s.leave(errors.New("the desk was left")) }

// Until waits for a condition, which it tests after each event and each frame.
func (s *Seat) Until(ctx context.Context, holds func() bool) error {
	for {
		s.mu.Lock()
		changed := s.changed
		s.mu.Unlock()
		if holds() {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		}
	}
}

// Latest returns the newest event that matches, or nil.
func (s *Seat) Latest(matches func(*pb.Event) bool) *pb.Event {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, event := range slices.Backward(s.events) {
		if matches(event) {
			return event
		}
	}
	return nil
}

// Call returns the last known state of a call, even one that has ended, or nil.
func (s *Seat) Call(id string) *pb.Call {
	s.mu.Lock()
	call := s.calls[id]
	s.mu.Unlock()
	if call != nil {
		return call
	}
	return s.Latest(func(e *pb.Event) bool { return e.GetCall().GetId() == id }).GetCall()
}

// Calls returns the calls in progress that the desk is in, oldest first.
func (s *Seat) Calls() (calls []*pb.Call) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, call := range s.calls {
		if s.party(call) != nil {
			calls = append(calls, call)
		}
	}
	slices.SortFunc(calls, func(a, b *pb.Call) int { return a.GetStartTime().AsTime().Compare(b.GetStartTime().AsTime()) })
	return calls
}

func (s *Seat) party(call *pb.Call) *pb.Party {
	for _, party := range call.GetParties() {
		if party.GetLine() == 0 && party.GetNumber() == s.Desk {
			return party
		}
	}
	return nil
}

// Ringing returns the oldest call that is ringing the desk, or nil.
func (s *Seat) Ringing() *pb.Call {
	for _, call := range s.Calls() {
		if party := s.party(call); party.GetDialled() && !party.GetAnswered() {
			return call
		}
	}
	return nil
}

// Recording returns all that the desk has heard, with calls that overlapped one after the other.
func (s *Seat) Recording() (pcm []int16) {
	var calls []string
	s.Heard(func(frame *pb.AudioResponse) bool {
		if !slices.Contains(calls, frame.GetCallId()) {
			calls = append(calls, frame.GetCallId())
		}
		return false
	})
	for _, id := range calls {
		pcm = append(pcm, s.Heard(func(frame *pb.AudioResponse) bool { return frame.GetCallId() == id })...)
	}
	return pcm
}

// Heard joins the frames that match, in the order in which they came. It keeps an hour at most.
func (s *Seat) Heard(matches func(*pb.AudioResponse) bool) (pcm []int16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, frame := range s.heard {
		if audio := frame.GetAudio(); matches(frame) {
			for i := 0; i+1 < len(audio); i += 2 {
				pcm = append(pcm, int16(binary.LittleEndian.Uint16(audio[i:])))
			}
		}
	}
	return pcm
}

// Say sends audio in real time, and then gives up the floor. An empty id means every call in which
// the desk may talk.
func (s *Seat) Say(ctx context.Context, callID string, pcm []int16) error {
	start, sent := time.Now(), 0
	for frame := range slices.Chunk(pcm, sound.Samples(frameTime)) {
		audio, _ := binary.Append(nil, binary.LittleEndian, frame) // a slice of int16 always encodes
		if err := s.send(&pb.AudioRequest{Audio: audio, CallId: callID}); err != nil {
			return err
		}
		sent += len(frame)
		select {
		case <-time.After(time.Until(start.Add(sound.Duration(sent)))):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return s.send(&pb.AudioRequest{CallId: callID, Release: true})
}

// send waits for a new stream if this one has failed.
func (s *Seat) send(request *pb.AudioRequest) error {
	var tried pb.CallService_AudioClient
	return s.Until(context.Background(), func() bool {
		s.mu.Lock()
		audio := s.audio
		s.mu.Unlock()
		untried := audio != tried
		tried = audio
		return untried && audio.Send(request) == nil
	})
}
