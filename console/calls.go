package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type callService struct {
	pb.UnimplementedCallServiceServer
	*api
}

func (s callService) ListCalls(context.Context, *pb.ListCallsRequest) (*pb.ListCallsResponse, error) {
	return &pb.ListCallsResponse{Calls: view.Each(s.Core.Snapshot(switching.CallTopic).Calls, s.view().Call)}, nil
}

func (s callService) PlaceCall(ctx context.Context, request *pb.PlaceCallRequest) (*pb.PlaceCallResponse, error) {
	desk, err := s.deskOf(ctx)
	if err != nil {
		return nil, err
	}
	priority, err := narrow[switching.Priority]("priority", request.GetPriority())
	if err != nil {
		return nil, err
	}
	leg := s.Core.NewLeg()
	s.audio.open(desk, leg)
	call, err := s.Core.PlaceFromDesk(switching.CallRequest{
		Leg: leg, From: desk, To: switching.Number(request.GetTo()),
		HalfDuplex: request.GetHalfDuplex(), Priority: priority, Emergency: request.GetEmergency(),
	})
	if err != nil {
		s.audio.close(leg)
		return nil, err
	}
	return &pb.PlaceCallResponse{Call: s.view().Call(call)}, nil
}

// legOf returns the caller's leg in a call.
func (s callService) legOf(ctx context.Context, callID string) (switching.LegID, error) {
	desk, err := s.deskOf(ctx)
	if err != nil {
		return 0, err
	}
	id, err := parseID(callID)
	if err != nil {
		return 0, err
	}
	return s.Core.DeskLeg(desk, id)
}

func (s callService) AnswerCall(ctx context.Context, request *pb.AnswerCallRequest) (*pb.AnswerCallResponse, error) {
	leg, err := s.legOf(ctx, request.GetCallId())
	if err != nil {
		return nil, err
	}
	return &pb.AnswerCallResponse{}, s.Core.Answer(leg)
}

func (s callService) EndCall(ctx context.Context, request *pb.EndCallRequest) (*pb.EndCallResponse, error) {
	leg, err := s.legOf(ctx, request.GetCallId())
	if err != nil {
		return nil, err
	}
	s.audio.settle(leg)
	s.Core.Hangup(leg, switching.Normal)
	return &pb.EndCallResponse{}, nil
}

func (s callService) Press(ctx context.Context, request *pb.PressRequest) (*pb.PressResponse, error) {
	leg, err := s.legOf(ctx, request.GetCallId())
	if err != nil {
		return nil, err
	}
	priority, err := narrow[switching.Priority]("priority", request.GetPriority())
	if err != nil {
		return nil, err
	}
	answer, err := s.Core.Press(leg, switching.FloorRequest{Priority: priority, Queue: request.GetQueue()})
	if err != nil {
		return nil, err
	}
	if answer.Event == switching.FloorDenied {
		detail := "somebody else is talking; wait, queue, or press with a higher priority"
		if answer.Reason == switching.QueueFull {
			detail = "too many are already waiting to talk"
		}
		return nil, &switching.Refusal{Reason: answer.Reason, Detail: detail}
	}
	return &pb.PressResponse{QueuePosition: uint32(answer.Position)}, nil
}

func (s callService) Release(ctx context.Context, request *pb.ReleaseRequest) (*pb.ReleaseResponse, error) {
	leg, err := s.legOf(ctx, request.GetCallId())
	if err != nil {
		return nil, err
	}
	s.audio.settle(leg)
	s.Core.Release(leg)
	return &pb.ReleaseResponse{}, nil
}
