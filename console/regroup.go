package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type regroupService struct {
	pb.UnimplementedRegroupServiceServer
	*api
}

func (s regroupService) RegroupRadio(_ context.Context, request *pb.RegroupRadioRequest) (*pb.RegroupRadioResponse, error) {
	regrouping, err := s.Core.Regroup(switching.Number(request.GetRadio()), switching.Number(request.GetGroup()), request.GetCancel())
	return &pb.RegroupRadioResponse{Regrouping: s.view().Regrouping(regrouping)}, err
}

func (s regroupService) ListRegroupings(context.Context, *pb.ListRegroupingsRequest) (*pb.ListRegroupingsResponse, error) {
	return &pb.ListRegroupingsResponse{Regroupings: view.Each(s.Core.Snapshot(switching.RegroupTopic).Regroupings, s.view().Regrouping)}, nil
}
