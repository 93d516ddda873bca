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

func (s networkService) ListLines(context.Context, *pb.ListLinesRequest) (*pb.ListLinesResponse, error) {
	return &pb.ListLinesResponse{Lines: view.Each(s.Core.Snapshot(switching.LineTopic).Lines, s.view().Line)}, nil
}

func (s networkService) ListTrains(_ context.Context, request *pb.ListTrainsRequest) (*pb.ListTrainsResponse, error) {
	v := s.view()
	trains := view.Each(s.Core.Snapshot(switching.TrainTopic).Trains, v.Train)
	reported := map[[2]uint32]bool{}
	for _, t := range trains {
		reported[[2]uint32{t.GetLine(), t.GetUnit()}] = true
	}
	for _, t := range v.Book.Trains() {
		if line, unit := uint32(t.Line), uint32(t.Unit); !reported[[2]uint32{line, unit}] {
			trains = append(trains, &pb.Train{Line: line, Unit: unit, FrontRadio: uint32(t.FrontRadio), RearRadio: uint32(t.RearRadio)})
		}
	}
	if line := request.GetLine(); line != 0 {
		trains = slices.DeleteFunc(trains, func(t *pb.Train) bool { return t.GetLine() != line })
	}
	return &pb.ListTrainsResponse{Trains: trains}, nil
}

func (s networkService) ListRadios(request *pb.ListRadiosRequest, stream pb.NetworkService_ListRadiosServer) error {
	v := s.view()
	radios := s.Core.Snapshot(switching.RadioTopic).Radios
	if line := request.GetLine(); line != 0 {
		radios = slices.DeleteFunc(radios, func(r switching.Radio) bool { return uint32(r.Line) != line })
	} else {
		for _, listed := range v.Book.Radios() {
			radios = append(radios, switching.Radio{RadioReport: switching.RadioReport{Number: listed.Number}})
		}
		// Of two entries for a number, the reported one sorts first and is kept.
		slices.SortFunc(radios, func(a, b switching.Radio) int {
			return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(b.Line, a.Line))
		})
		radios = slices.CompactFunc(radios, func(a, b switching.Radio) bool { return a.Number == b.Number })
	}
	for part := range slices.Chunk(radios, view.RadiosInPart) {
		if err := stream.Send(&pb.ListRadiosResponse{Radios: view.Each(part, v.Radio)}); err != nil {
			return err
		}
	}
	return nil
}

func (s networkService) ListDesks(context.Context, *pb.ListDesksRequest) (*pb.ListDesksResponse, error) {
	desks := view.Each(s.Core.Snapshot(switching.DeskTopic).Desks, s.view().Desk)
	for _, named := range s.Site.Desks {
		desks = append(desks, &pb.Desk{Number: uint32(named.Number), Name: named.Name})
	}
	for _, hunt := range s.Site.HuntNumbers {
		desks = append(desks, &pb.Desk{Number: uint32(hunt.Number), Name: hunt.Name, Hunts: view.Numbers(hunt.Desks)})
	}
	slices.SortStableFunc(desks, func(a, b *pb.Desk) int { return cmp.Compare(a.GetNumber(), b.GetNumber()) })
	return &pb.ListDesksResponse{Desks: slices.CompactFunc(desks, func(a, b *pb.Desk) bool { return a.GetNumber() == b.GetNumber() })}, nil
}

func (s networkService) ListActivity(context.Context, *pb.ListActivityRequest) (*pb.ListActivityResponse, error) {
	return &pb.ListActivityResponse{Activity: view.Each(s.Core.Snapshot(switching.ActivityTopic).Activity, s.view().Activity)}, nil
}
