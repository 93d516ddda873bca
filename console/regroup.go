package console

import (
	"context"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type regroupService struct {
	pb.UnimplementedRegroupServiceServer
	*api
}

const (
	answerLimit = 5 * time.Second
	answerPoll  = 20 * time.Millisecond
)

func (s regroupService) Regroup(ctx context.Context, request *pb.RegroupRequest) (*pb.RegroupResponse, error) {
	v := s.view(ctx)
	group, missed, err := s.Core.Regroup(v.Operator, switching.Number(request.GetNumber()), request.GetName(),
		toNumbers(request.GetAdd()), toNumbers(request.GetRemove()))
	if err != nil {
		return nil, err
	}
	regroupings := s.awaitLines(ctx, group.Number)
	for _, now := range s.Core.Snapshot(switching.RegroupTopic).DynamicGroups {
		if now.Number == group.Number {
			group = now
		}
	}
	return &pb.RegroupResponse{Group: v.DynamicGroup(group), Regroupings: regroupings, Missed: view.Missed(missed)}, s.stored(ctx)
}

func (s regroupService) DeleteDynamicGroup(ctx context.Context, request *pb.DeleteDynamicGroupRequest) (*pb.DeleteDynamicGroupResponse, error) {
	group, err := s.Core.DeleteDynamicGroup(s.operator(ctx), switching.Number(request.GetNumber()), request.GetForce())
	if err != nil {
		return nil, err
	}
	return &pb.DeleteDynamicGroupResponse{NotUndone: s.awaitLines(ctx, group.Number)}, s.stored(ctx)
}

func (s regroupService) ListDynamicGroups(ctx context.Context, _ *pb.ListDynamicGroupsRequest) (*pb.ListDynamicGroupsResponse, error) {
	v, state := s.view(ctx), s.Core.Snapshot(switching.RegroupTopic)
	return &pb.ListDynamicGroupsResponse{
		Groups: view.Visible(v, state.DynamicGroups, v.DynamicGroup), Regroupings: view.Visible(v, state.Regroupings, v.Regrouping),
	}, nil
}

// awaitLines returns some groups' regroupings, once no line that is up still owes an answer.
func (a *api) awaitLines(ctx context.Context, groups ...switching.Number) []*pb.Regrouping {
	unanswered := func(r switching.Regrouping) bool {
		return (r.State == switching.RegroupAsked || r.State == switching.RegroupCancelAsked) && r.Detail == ""
	}
	for deadline := time.Now().Add(answerLimit); ; time.Sleep(answerPoll) {
		regroupings := slices.DeleteFunc(a.Core.Snapshot(switching.RegroupTopic).Regroupings, func(r switching.Regrouping) bool {
			return !slices.Contains(groups, r.Group)
		})
		if v := a.view(ctx); !slices.ContainsFunc(regroupings, unanswered) || time.Now().After(deadline) || ctx.Err() != nil {
			return view.Visible(v, regroupings, v.Regrouping)
		}
	}
}
