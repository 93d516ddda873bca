package console

import (
	"cmp"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

// Anything older is replay, which is a right of its own.
const recallTime = 10 * time.Minute

func needRight(has bool, name string) error {
	if has {
		return nil
	}
	return &switching.Refusal{Reason: switching.NoRight, Detail: "this needs the right to " + name + "; ask an administrator"}
}

func (s recordService) Replay(request *pb.ReplayRequest, stream pb.RecordService_ReplayServer) error {
	r, err := s.reader(stream.Context())
	if err != nil {
		return err
	}
	var chosen selection
	if err = needRight(r.user.Replay, "replay"); err == nil {
		chosen, err = r.choose(request.GetFilter(), r.hears)
	}
	chosen.Unheard = request.GetUnheard()
	if err = s.auditUse(r.ctx, request, chosen.Recordings, cmp.Or(err, chosen.seek(request.GetOffset(), request.GetLength()))); err != nil {
		return err
	}
	return r.play(chosen.Programme, request.GetEncoding(), func(piece *pb.AudioPiece) error { return stream.Send(&pb.ReplayResponse{Piece: piece}) })
}

func (s recordService) Recall(request *pb.RecallRequest, stream pb.RecordService_RecallServer) error {
	r, err := s.reader(stream.Context())
	if err != nil {
		return err
	}
	since := time.Now().Add(-recallTime)
	var call switching.ID
	if request.GetGroup() == 0 {
		call, err = parseID(strings.TrimPrefix(request.GetCallId(), "c"))
	}
	var record recorder.Record
	if err == nil {
		record, err = s.Recorder.Latest(r.ctx, call, switching.Number(request.GetGroup()), since, r.hears)
	}
	if err = s.auditUse(r.ctx, request, []recorder.Record{record}, err); err != nil {
		return err
	}
	programme := recorder.LastBursts(record, int(max(1, request.GetBursts())))
	if programme.From.Before(since) {
		programme.From = since
	}
	return r.play(programme, request.GetEncoding(), func(piece *pb.AudioPiece) error { return stream.Send(&pb.RecallResponse{Piece: piece}) })
}

func (r *reader) play(programme recorder.Programme, encoding pb.Encoding, send func(*pb.AudioPiece) error) error {
	return r.Recorder.Play(r.ctx, programme, func(piece recorder.Piece) error {
		if err := r.stillAllowed(); err != nil {
			return err
		}
		return send(&pb.AudioPiece{
			RecordId: piece.Record.ID, Time: view.Time(piece.At), Talker: view.Party(piece.Talker),
			Group: uint32(piece.Group), Callee: piece.Callee, Audio: encodeAudio(encoding, piece.PCM),
		})
	})
}
