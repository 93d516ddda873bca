package console

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

type recordService struct {
	pb.UnimplementedRecordServiceServer
	*api
}

func (s recordService) SearchRecords(ctx context.Context, request *pb.SearchRecordsRequest) (*pb.SearchRecordsResponse, error) {
	r, err := s.reader(ctx)
	if err != nil {
		return nil, err
	}
	if ids := request.GetFilter().GetIds(); len(ids) > 0 {
		records, err := r.findAll(ids)
		return &pb.SearchRecordsResponse{Records: view.Each(records, view.Record)}, err
	}
	q, err := r.query(request.GetFilter())
	if err != nil {
		return nil, err
	}
	page, next, err := s.Recorder.Search(ctx, q, int(cmp.Or(request.GetPageSize(), defaultPage)), request.GetPageToken())
	return &pb.SearchRecordsResponse{Records: view.Each(page, view.BriefRecord), NextPageToken: next}, err
}

func (s recordService) GetTimeline(request *pb.GetTimelineRequest, stream pb.RecordService_GetTimelineServer) error {
	r, err := s.reader(stream.Context())
	if err != nil {
		return err
	}
	chosen, err := r.choose(request.GetFilter(), r.sees)
	if err = s.auditUse(r.ctx, request, nil, err); err != nil {
		return err
	}
	response, size := &pb.GetTimelineResponse{}, 0
	err = r.timeline(chosen)(func(record recorder.Record) (err error) {
		converted := view.Record(record)
		if response.Records, size = append(response.Records, converted), size+proto.Size(converted); size >= responseBytes {
			err = stream.Send(response)
			response, size = &pb.GetTimelineResponse{}, 0
		}
		return err
	})
	if err != nil {
		return err
	}
	return stream.Send(response)
}

func showHold(hold recorder.Hold) *pb.Hold {
	return &pb.Hold{RecordId: hold.ID, Reason: hold.Reason, User: hold.User, PlaceTime: view.Time(hold.Placed)}
}

// findForHold takes only record ids, since a hold on the wrong thing would be noticed too late.
func (s recordService) findForHold(ctx context.Context, id string) (recorder.Record, error) {
	r, err := s.reader(ctx)
	if err != nil {
		return recorder.Record{}, err
	}
	if _, err := switching.ParseID(id); err == nil {
		return recorder.Record{}, invalid("%s could be a call or an incident; write c%[1]s or i%[1]s", id)
	}
	record, err := r.find(id)
	// A hold guards every line's evidence, so one line's staff cannot decide on it.
	unseen := func(line switching.LineID) bool {
		return !r.op.InGroups(switching.See, record.Groups, []switching.LineID{line})
	}
	if err == nil && slices.ContainsFunc(record.Lines, unseen) {
		err = &switching.Refusal{Reason: switching.NoRight, Detail: "a hold on " + record.ID + " needs the right to see all of its lines"}
	}
	return record, err
}

func (s recordService) PlaceHold(ctx context.Context, request *pb.PlaceHoldRequest) (*pb.PlaceHoldResponse, error) {
	record, err := s.findForHold(ctx, request.GetRecordId())
	if err != nil {
		return nil, err
	}
	hold, err := s.Recorder.PlaceHold(ctx, record, request.GetReason(), loginOf(ctx).User)
	return &pb.PlaceHoldResponse{Hold: showHold(hold)}, err
}

func (s recordService) ReleaseHold(ctx context.Context, request *pb.ReleaseHoldRequest) (*pb.ReleaseHoldResponse, error) {
	record, err := s.findForHold(ctx, request.GetRecordId())
	if err != nil {
		return nil, err
	}
	return &pb.ReleaseHoldResponse{}, s.Recorder.ReleaseHold(ctx, record)
}

func (s recordService) ListHolds(ctx context.Context, _ *pb.ListHoldsRequest) (*pb.ListHoldsResponse, error) {
	r, err := s.reader(ctx)
	if err != nil {
		return nil, err
	}
	holds, err := s.Recorder.Holds(ctx)
	response := &pb.ListHoldsResponse{}
	for _, hold := range holds {
		if _, err := r.find(hold.ID); err == nil {
			response.Holds = append(response.Holds, showHold(hold))
		}
	}
	return response, err
}

func (s recordService) GetChainHeads(ctx context.Context, _ *pb.GetChainHeadsRequest) (*pb.GetChainHeadsResponse, error) {
	waiting, cancel := context.WithTimeout(ctx, storeLimit)
	defer cancel()
	_ = s.Recorder.Sync(waiting) // older heads are still worth having
	heads, err := s.Recorder.Heads(ctx)
	var lines strings.Builder
	for _, head := range heads {
		err = cmp.Or(err, json.NewEncoder(&lines).Encode(head))
	}
	return &pb.GetChainHeadsResponse{Heads: lines.String(), PublicKey: string(s.Recorder.PublicKey())}, err
}
