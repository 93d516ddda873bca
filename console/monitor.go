package console

import (
	"context"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type monitorService struct {
	pb.UnimplementedMonitorServiceServer
	*api
}

func (s monitorService) deskAndLine(ctx context.Context, line uint32) (switching.Number, switching.LineID, error) {
	desk, err := s.deskOf(ctx)
	if err != nil {
		return 0, 0, err
	}
	id, err := narrow[switching.LineID]("line", line)
	return desk, id, err
}

func (s monitorService) MonitorConsole(ctx context.Context, request *pb.MonitorConsoleRequest) (*pb.MonitorConsoleResponse, error) {
	desk, line, err := s.deskAndLine(ctx, request.GetLine())
	if err != nil {
		return nil, err
	}
	watch, err := s.Core.WatchConsole(desk, line, request.GetConsole())
	return &pb.MonitorConsoleResponse{Console: s.view().ConsoleWatch(watch)}, err
}

func (s monitorService) StopMonitoringConsole(ctx context.Context, request *pb.StopMonitoringConsoleRequest) (*pb.StopMonitoringConsoleResponse, error) {
	desk, line, err := s.deskAndLine(ctx, request.GetLine())
	if err != nil {
		return nil, err
	}
	return &pb.StopMonitoringConsoleResponse{}, s.Core.StopWatchingConsole(desk, line)
}

func (s monitorService) ListMonitoredConsoles(context.Context, *pb.ListMonitoredConsolesRequest) (*pb.ListMonitoredConsolesResponse, error) {
	return &pb.ListMonitoredConsolesResponse{Consoles: view.Each(s.Core.Snapshot(switching.WatchTopic).Watches, s.view().ConsoleWatch)}, nil
}
