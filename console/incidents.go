package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type incidentService struct {
	pb.UnimplementedIncidentServiceServer
	*api
}

func (s incidentService) OpenIncident(ctx context.Context, request *pb.OpenIncidentRequest) (*pb.OpenIncidentResponse, error) {
	lines, err := parseEach(request.GetLines(), parseLine)
	if err != nil {
		return nil, err
	}
	v := s.view(ctx)
	incident, err := s.Core.OpenIncident(v.Operator, request.GetName(), lines)
	if err != nil {
		return nil, err
	}
	return &pb.OpenIncidentResponse{Incident: v.Incident(incident)}, s.stored(ctx)
}

func (s incidentService) CloseIncident(ctx context.Context, request *pb.CloseIncidentRequest) (*pb.CloseIncidentResponse, error) {
	id, err := parseID(request.GetIncidentId())
	if err != nil {
		return nil, err
	}
	v := s.view(ctx)
	incident, undone, err := s.Core.CloseIncident(v.Operator, id)
	if err != nil {
		return nil, err
	}
	groups := view.Each(undone.DynamicGroups, func(g switching.DynamicGroup) switching.Number { return g.Number })
	return &pb.CloseIncidentResponse{
		Incident: v.Incident(incident), UndonePatches: view.Each(undone.Patches, v.Patch),
		UndoneGroups: view.Each(undone.DynamicGroups, v.DynamicGroup), NotUndone: s.awaitLines(ctx, groups...),
	}, s.stored(ctx)
}

func (s incidentService) ListIncidents(ctx context.Context, request *pb.ListIncidentsRequest) (*pb.ListIncidentsResponse, error) {
	page, next, err := history(ctx, s.api, request, func(i switching.Incident) switching.ID { return i.ID })
	return &pb.ListIncidentsResponse{Incidents: view.Each(page, s.view(ctx).Incident), NextPageToken: next}, err
}
