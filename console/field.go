package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type fieldService struct {
	pb.UnimplementedFieldServiceServer
	*api
}

func (s fieldService) ListTerminals(ctx context.Context, request *pb.ListTerminalsRequest) (*pb.ListTerminalsResponse, error) {
	v := s.view(ctx)
	return &pb.ListTerminalsResponse{Terminals: view.Visible(v, s.Core.Snapshot(switching.FieldTopic).Terminals, func(t switching.Terminal) *pb.Terminal {
		if !request.GetWithTracks() {
			t.Track = nil
		}
		return v.Terminal(t)
	})}, nil
}

func (s fieldService) ListTopologies(ctx context.Context, _ *pb.ListTopologiesRequest) (*pb.ListTopologiesResponse, error) {
	v := s.view(ctx)
	return &pb.ListTopologiesResponse{Topologies: view.Visible(v, s.Core.Snapshot(switching.FieldTopic).Topologies, v.Topology)}, nil
}

func (s fieldService) ListTasks(ctx context.Context, request *pb.ListTasksRequest) (*pb.ListTasksResponse, error) {
	page, next, err := searchHistory(ctx, s.api, request, func(t switching.Task) switching.ID { return t.ID },
		func(t switching.Task) bool { return unsetOr(request.GetIncidentId(), view.ID(t.Incident)) })
	return &pb.ListTasksResponse{Tasks: view.Each(page, s.view(ctx).Task), NextPageToken: next}, err
}

func (s fieldService) ListFieldMessages(ctx context.Context, request *pb.ListFieldMessagesRequest) (*pb.ListFieldMessagesResponse, error) {
	page, next, err := searchHistory(ctx, s.api, request, func(m switching.FieldMessage) switching.ID { return m.ID }, func(m switching.FieldMessage) bool {
		return unsetOr(request.GetTerminal(), uint32(m.Terminal)) && unsetOr(request.GetTaskNumber(), m.TaskNumber) && unsetOr(request.GetKind(), m.Kind)
	})
	return &pb.ListFieldMessagesResponse{Messages: view.Each(page, s.view(ctx).FieldMessage), NextPageToken: next}, err
}

func unsetOr[T comparable](wanted, value T) bool { return wanted == *new(T) || wanted == value }

func (s fieldService) GetMapLayer(context.Context, *pb.GetMapLayerRequest) (*pb.GetMapLayerResponse, error) {
	layer, err := s.site().ReadMapLayer()
	if err != nil {
		return nil, invalid("map_layer: %v", err)
	}
	return &pb.GetMapLayerResponse{Geojson: layer}, nil
}
