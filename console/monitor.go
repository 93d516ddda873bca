package console

import (
	"cmp"
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type monitorService struct {
	pb.UnimplementedMonitorServiceServer
	*api
}

func (s monitorService) UpdateMonitorList(ctx context.Context, request *pb.UpdateMonitorListRequest) (*pb.UpdateMonitorListResponse, error) {
	op, err := s.atDesk(ctx)
	if err != nil {
		return nil, err
	}
	list, err := s.Core.Monitor(op, toNumbers(request.GetAdd()), toNumbers(request.GetRemove()))
	if err != nil {
		return nil, err
	}
	return &pb.UpdateMonitorListResponse{List: s.view(ctx).MonitorList(list)}, s.stored(ctx)
}

func (s monitorService) ListHearing(ctx context.Context, _ *pb.ListHearingRequest) (*pb.ListHearingResponse, error) {
	v := s.view(ctx)
	return &pb.ListHearingResponse{Hearing: view.Visible(v, s.Core.Snapshot(switching.MonitorTopic).Hearing, v.Hearing)}, nil
}

func (s monitorService) MonitorConsole(ctx context.Context, request *pb.MonitorConsoleRequest) (*pb.MonitorConsoleResponse, error) {
	op, deskErr := s.atDesk(ctx)
	line, lineErr := parseLine(request.GetLine())
	if err := cmp.Or(deskErr, lineErr); err != nil {
		return nil, err
	}
	watch, err := s.Core.WatchConsole(op, line, request.GetConsole())
	if err != nil {
		return nil, err
	}
	return &pb.MonitorConsoleResponse{Console: s.view(ctx).ConsoleWatch(watch)}, s.stored(ctx)
}

func (s monitorService) StopMonitoringConsole(ctx context.Context, request *pb.StopMonitoringConsoleRequest) (*pb.StopMonitoringConsoleResponse, error) {
	op, deskErr := s.atDesk(ctx)
	line, lineErr := parseLine(request.GetLine())
	if err := cmp.Or(deskErr, lineErr); err != nil {
		return nil, err
	}
	return &pb.StopMonitoringConsoleResponse{}, s.Core.StopWatchingConsole(op.Desk, line)
}

func (s monitorService) ListMonitoredConsoles(ctx context.Context, _ *pb.ListMonitoredConsolesRequest) (*pb.ListMonitoredConsolesResponse, error) {
	v := s.view(ctx)
	return &pb.ListMonitoredConsolesResponse{Consoles: view.Visible(v, s.Core.Snapshot(switching.MonitorTopic).Watches, v.ConsoleWatch)}, nil
}
