package console

import (
	"context"
	"slices"
	"strings"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

type alarmService struct {
	pb.UnimplementedAlarmServiceServer
	*api
}

func (s alarmService) ListAlarms(ctx context.Context, request *pb.ListAlarmsRequest) (*pb.ListAlarmsResponse, error) {
	v, matches := s.view(ctx), alarmFilter(request)
	if request.GetHistory() {
		page, next, err := searchHistory(ctx, s.api, request, func(a switching.Alarm) switching.ID { return a.ID }, matches)
		return &pb.ListAlarmsResponse{Alarms: view.Each(page, v.Alarm), NextPageToken: next}, err
	}
	present := slices.DeleteFunc(s.Core.Snapshot(switching.AlarmTopic).Alarms, func(a switching.Alarm) bool { return !matches(a) })
	alarms := view.Visible(v, present, v.Alarm)
	slices.Reverse(alarms)
	return &pb.ListAlarmsResponse{Alarms: alarms}, nil
}

func alarmFilter(r *pb.ListAlarmsRequest) func(switching.Alarm) bool {
	text := strings.ToLower(r.GetText())
	return func(a switching.Alarm) bool {
		return (r.GetStartTime() == nil || a.Cleared.IsZero() || !a.Cleared.Before(r.GetStartTime().AsTime())) &&
			(r.GetEndTime() == nil || a.Raised.Before(r.GetEndTime().AsTime())) &&
			pb.Severity(a.Severity) >= r.GetMinSeverity() &&
			(r.GetCondition() == "" || strings.HasPrefix(a.Condition+":", r.GetCondition()+":")) &&
			(r.GetLine() == 0 || uint32(a.Line) == r.GetLine()) &&
			strings.Contains(strings.ToLower(a.Text), text)
	}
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
