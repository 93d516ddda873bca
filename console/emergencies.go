package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type emergencyService struct {
	pb.UnimplementedEmergencyServiceServer
	*api
}

// AcknowledgeEmergency does not wait for the database: after a crash, alerting again is the safe side.
func (s emergencyService) AcknowledgeEmergency(ctx context.Context, request *pb.AcknowledgeEmergencyRequest) (*pb.AcknowledgeEmergencyResponse, error) {
	id, err := parseID(request.GetEmergencyId())
	if err != nil {
		return nil, err
	}
	v := s.view(ctx)
	emergency, err := s.Core.AcknowledgeEmergency(v.Operator, id)
	return &pb.AcknowledgeEmergencyResponse{Emergency: v.Emergency(emergency)}, err
}

func (s emergencyService) ListEmergencies(ctx context.Context, request *pb.ListEmergenciesRequest) (*pb.ListEmergenciesResponse, error) {
	page, next, err := history(ctx, s.api, request, func(e switching.Emergency) switching.ID { return e.ID })
	return &pb.ListEmergenciesResponse{Emergencies: view.Each(page, s.view(ctx).Emergency), NextPageToken: next}, err
}
