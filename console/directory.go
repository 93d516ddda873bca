package console

import (
	"context"
	"slices"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/directory"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

type directoryService struct {
	pb.UnimplementedDirectoryServiceServer
	*api
}

var tableKinds = map[pb.Table]directory.Kind{
	pb.Table_TABLE_GROUPS:   directory.Groups,
	pb.Table_TABLE_RADIOS:   directory.Radios,
	pb.Table_TABLE_TRAINS:   directory.Trains,
	pb.Table_TABLE_STATIONS: directory.Stations,
}

func (s directoryService) ImportDirectory(ctx context.Context, request *pb.ImportDirectoryRequest) (*pb.ImportDirectoryResponse, error) {
	kind, ok := tableKinds[request.GetTable()]
	if !ok {
		return nil, invalid("say which table the file is for")
	}
	done, err := s.Directory.Import(ctx, directory.Import{
		Kind: kind, File: request.GetFile(), Replace: request.GetReplace(), DryRun: request.GetDryRun(),
	})
	return &pb.ImportDirectoryResponse{
		Added: uint32(done.Added), Changed: uint32(done.Changed), Unchanged: uint32(done.Unchanged), Removed: uint32(done.Removed),
		IgnoredColumns: done.Ignored, Changes: done.Changes,
	}, err
}

func (s directoryService) DeleteDirectoryEntry(ctx context.Context, request *pb.DeleteDirectoryEntryRequest) (*pb.DeleteDirectoryEntryResponse, error) {
	kind, ok := tableKinds[request.GetTable()]
	if !ok {
		return nil, invalid("say which table the entry is in")
	}
	line, err := parseLine(request.GetLine())
	if err != nil {
		return nil, err
	}
	return &pb.DeleteDirectoryEntryResponse{}, s.Directory.Delete(ctx, kind, line, request.GetNumber())
}

func (s directoryService) ExportDirectory(_ context.Context, request *pb.ExportDirectoryRequest) (*pb.ExportDirectoryResponse, error) {
	file, err := s.Directory.Book().Export(tableKinds[request.GetTable()], request.GetXlsx())
	return &pb.ExportDirectoryResponse{File: file}, err
}

func (s directoryService) ListGroups(ctx context.Context, _ *pb.ListGroupsRequest) (*pb.ListGroupsResponse, error) {
	v := s.view(ctx)
	groups := slices.DeleteFunc(v.Book.Groups(), func(g directory.Group) bool { return !v.SeesGroup(g) })
	return &pb.ListGroupsResponse{Groups: view.Each(groups, func(g directory.Group) *pb.Group {
		return &pb.Group{
			Number: uint32(g.Number), Name: g.Name, Ready: g.Ready, Folder: g.Folder, Trains: pb.TrainSet(g.Trains),
			Lines: view.Each(g.Lines, func(l directory.GroupLine) *pb.GroupLine {
				return &pb.GroupLine{Line: uint32(l.Line), LocalNumber: uint32(l.Local)}
			}),
		}
	})}, nil
}

func (s directoryService) ListStations(ctx context.Context, _ *pb.ListStationsRequest) (*pb.ListStationsResponse, error) {
	v := s.view(ctx)
	stations := slices.DeleteFunc(v.Book.Stations(), func(st directory.Station) bool { return !v.SeesLine(st.Line) })
	return &pb.ListStationsResponse{Stations: view.Each(stations, func(st directory.Station) *pb.Station {
		return &pb.Station{Line: uint32(st.Line), Number: uint32(st.Number), Name: st.Name, Order: uint32(st.Order), Place: view.Place(st.Place())}
	})}, nil
}
