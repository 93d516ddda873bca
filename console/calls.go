package console

import (
	"cmp"
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type callService struct {
	pb.UnimplementedCallServiceServer
	*api
}

func (s callService) ListCalls(ctx context.Context, _ *pb.ListCallsRequest) (*pb.ListCallsResponse, error) {
	v := s.view(ctx)
	return &pb.ListCallsResponse{Calls: view.Visible(v, s.Core.Snapshot(switching.CallTopic).Calls, v.Call)}, nil
}

func (s callService) PlaceCall(ctx context.Context, request *pb.PlaceCallRequest) (*pb.PlaceCallResponse, error) {
	op, deskErr := s.atDesk(ctx)
	targets, targetErr := parseEach(request.GetTargets(), parseTarget)
	priority, priorityErr := narrow[switching.Priority]("priority", request.GetPriority())
	if err := cmp.Or(deskErr, targetErr, priorityErr); err != nil {
		return nil, err
	}
	calls, missed, err := s.Core.DispatchCall(op, switching.DispatchRequest{
		Targets: targets, HalfDuplex: request.GetHalfDuplex(), Broadcast: request.GetBroadcast(), Priority: priority, Emergency: request.GetEmergency(),
	})
	return &pb.PlaceCallResponse{Calls: view.Each(calls, s.view(ctx).Call), Missed: view.Missed(missed)}, err
}

// legOf returns the caller's leg in a call.
func (s callService) legOf(ctx context.Context, callID string) (switching.LegID, error) {
	op, err := s.atDesk(ctx)
	if err != nil {
		return 0, err
	}
	id, err := parseID(callID)
	if err != nil {
		return 0, err
	}
	return s.Core.DeskLeg(op.Desk, id)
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

func (s callService) RequestFloor(ctx context.Context, request *pb.RequestFloorRequest) (*pb.RequestFloorResponse, error) {
	op, deskErr := s.atDesk(ctx)
	calls, idErr := parseEach(request.GetCallIds(), parseID)
	priority, priorityErr := narrow[switching.Priority]("priority", request.GetPriority())
	if err := cmp.Or(deskErr, idErr, priorityErr); err != nil {
		return nil, err
	}
	floors, missed, err := s.Core.Talk(op, calls, toNumbers(request.GetGroups()), switching.FloorRequest{
		Priority: priority, Queue: request.GetQueue(), BargeIn: request.GetBargeIn(),
	})
	return &pb.RequestFloorResponse{Missed: view.Missed(missed), Floors: view.Each(floors, func(f switching.DeskFloor) *pb.Floor {
		return &pb.Floor{CallId: f.Call.String(), QueuePosition: uint32(f.Position), UnconfirmedLines: view.Numbers(f.Unconfirmed)}
	})}, err
}

func (s callService) ReleaseFloor(ctx context.Context, request *pb.ReleaseFloorRequest) (*pb.ReleaseFloorResponse, error) {
	op, err := s.atDesk(ctx)
	if err != nil {
		return nil, err
	}
	var legs []switching.LegID
	for _, id := range request.GetCallIds() {
		// A call that has ended must not keep the others keyed.
		if leg, err := s.legOf(ctx, id); err == nil {
			legs = append(legs, leg)
		} else if switching.ReasonOf(err) != switching.NotFound {
			return nil, err
		}
	}
	if len(request.GetCallIds()) == 0 {
		legs = view.Each(s.audio.legsOf(op.Desk, 0), func(leg *deskLeg) switching.LegID { return leg.id })
	}
	s.audio.settle(legs...)
	for _, leg := range legs {
		s.Core.Release(leg)
	}
	return &pb.ReleaseFloorResponse{}, nil
}
