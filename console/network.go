package console

import (
	"cmp"
	"context"
	"slices"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type networkService struct {
	pb.UnimplementedNetworkServiceServer
	*api
}

func (s networkService) ListLines(ctx context.Context, _ *pb.ListLinesRequest) (*pb.ListLinesResponse, error) {
	v := s.view(ctx)
	return &pb.ListLinesResponse{Lines: view.Visible(v, s.Core.Snapshot(switching.LineTopic).Lines, v.Line)}, nil
}

func (s networkService) ListTrains(ctx context.Context, request *pb.ListTrainsRequest) (*pb.ListTrainsResponse, error) {
	v, trains := s.view(ctx), s.Core.Snapshot(switching.TrainTopic).Trains
	reported := map[switching.Unit]bool{}
	for _, t := range trains {
		reported[switching.Unit{Line: t.Line, Number: t.Unit}] = true
	}
	for _, t := range v.Book.Trains() {
		if !reported[switching.Unit{Line: t.Line, Number: t.Unit}] {
			trains = append(trains, switching.Train{Line: t.Line, TrainReport: switching.TrainReport{Unit: t.Unit}})
		}
	}
	trains = slices.DeleteFunc(trains, func(t switching.Train) bool { return !v.SeesLine(t.Line) || !chosen(request, t.Line) })
	return &pb.ListTrainsResponse{Trains: view.Each(trains, v.Train)}, nil
}

func chosen(request interface{ GetLine() uint32 }, line switching.LineID) bool {
	return request.GetLine() == 0 || request.GetLine() == uint32(line)
}

func (s networkService) ListDesks(ctx context.Context, _ *pb.ListDesksRequest) (*pb.ListDesksResponse, error) {
	desks := view.Each(s.Core.Snapshot(switching.DeskTopic).Desks, s.view(ctx).DeskStatus)
	for _, named := range s.site().Desks {
		desks = append(desks, &pb.Desk{Number: uint32(named.Number), Name: named.Name})
	}
	for _, hunt := range s.site().HuntNumbers {
		desks = append(desks, &pb.Desk{Number: uint32(hunt.Number), Name: hunt.Name, Hunts: view.Numbers(hunt.Desks)})
	}
	slices.SortStableFunc(desks, func(a, b *pb.Desk) int { return cmp.Compare(a.GetNumber(), b.GetNumber()) })
	return &pb.ListDesksResponse{Desks: slices.CompactFunc(desks, func(a, b *pb.Desk) bool { return a.GetNumber() == b.GetNumber() })}, nil
}

func (s networkService) ListActivity(ctx context.Context, _ *pb.ListActivityRequest) (*pb.ListActivityResponse, error) {
	v := s.view(ctx)
	return &pb.ListActivityResponse{Activity: view.Visible(v, s.Core.Snapshot(switching.ActivityTopic).Activity, v.Activity)}, nil
}
