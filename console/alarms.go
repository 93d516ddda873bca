package console

import (
	"context"
	"slices"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type alarmService struct {
	pb.UnimplementedAlarmServiceServer
	*api
}

func (s alarmService) ListAlarms(ctx context.Context, request *pb.ListAlarmsRequest) (*pb.ListAlarmsResponse, error) {
	v := s.view(ctx)
	if request.GetHistory() {
		page, next, err := history(ctx, s.api, request, func(a switching.Alarm) switching.ID { return a.ID })
		return &pb.ListAlarmsResponse{Alarms: view.Each(page, v.Alarm), NextPageToken: next}, err
	}
	alarms := view.Visible(v, s.Core.Snapshot(switching.AlarmTopic).Alarms, v.Alarm)
	slices.Reverse(alarms)
	return &pb.ListAlarmsResponse{Alarms: alarms}, nil
}

func (s alarmService) AcknowledgeAlarm(ctx context.Context, request *pb.AcknowledgeAlarmRequest) (*pb.AcknowledgeAlarmResponse, error) {
	id, err := parseID(request.GetAlarmId())
	if err != nil {
		return nil, err
	}
	v := s.view(ctx)
	alarm, err := s.Core.AcknowledgeAlarm(v.Operator, id, request.GetClear())
	return &pb.AcknowledgeAlarmResponse{Alarm: v.Alarm(alarm)}, err
}
