package console

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"slices"
	"time"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	maxExports       = 4
	progressInterval = 500 * time.Millisecond
)

// export is a file on its way to a console.
type export struct {
	*reader
	stream      pb.RecordService_ExportRecordsServer
	done, total int64
	sentAt      time.Time
}

func (e *export) Write(data []byte) (int, error) {
	e.sentAt = time.Now()
	err := cmp.Or(e.stillAllowed(), e.ctx.Err())
	if err == nil {
		err = e.stream.Send(&pb.ExportRecordsResponse{Data: slices.Clone(data), Done: uint64(e.done), Total: uint64(e.total)})
	}
	return len(data), err
}

// advance also reports progress while silence compresses to nothing.
func (e *export) advance(by int) (err error) {
	if e.done += int64(by); time.Since(e.sentAt) > progressInterval {
		_, err = e.Write(nil)
	}
	return err
}

type progress struct{ *export }

func (p progress) Write(data []byte) (int, error) { return len(data), p.advance(len(data)) }

func (s recordService) ExportRecords(request *pb.ExportRecordsRequest, stream pb.RecordService_ExportRecordsServer) error {
	r, err := s.reader(stream.Context())
	if err != nil {
		return err
	}
	select {
	case s.exports <- struct{}{}:
		defer func() { <-s.exports }()
	default:
		return &switching.Refusal{Reason: switching.Overloaded, Detail: "too many exports are running; try again when one has finished"}
	}
	e := &export{reader: r, stream: stream, sentAt: time.Now()}
	var recordings []recorder.Record
	var write func(io.Writer) error
	if err = needRight(r.user.Export, "export"); err == nil {
		recordings, write, err = e.prepare(request)
	}
	if err = s.auditUse(r.ctx, request, recordings, err); err != nil {
		return err
	}
	// A copy leaves the system for good, so its audit entry must first be safe from a crash.
	storing, cancel := context.WithTimeout(r.ctx, storeLimit)
	defer cancel()
	if s.Recorder.Sync(storing) != nil {
		return s.auditUse(r.ctx, request, nil, errNotAudited)
	}
	out := bufio.NewWriterSize(e, responseBytes)
	if err := write(out); err != nil {
		return err
	}
	return out.Flush()
}

func (e *export) prepare(request *pb.ExportRecordsRequest) (recordings []recorder.Record, write func(io.Writer) error, err error) {
	filter, format := request.GetFilter(), request.GetFormat()
	if format == pb.ExportFormat_EXPORT_FORMAT_CSV {
		records, err := e.everyMatch(filter)
		return nil, func(out io.Writer) error { return recorder.WriteCSV(out, e.site().TimeZone, records) }, err
	}
	chosen, err := e.choose(filter, e.hears)
	switch {
	case err != nil:
		return nil, nil, err
	case format == pb.ExportFormat_EXPORT_FORMAT_BUNDLE:
		bundle := recorder.Bundle{Recordings: chosen.Recordings, Timeline: e.timeline(chosen), User: e.op.User, Zone: e.site().TimeZone}
		e.total = bundle.AudioSize()
		return chosen.Recordings, func(out io.Writer) error { return e.Recorder.WriteBundle(e.ctx, out, progress{e}, bundle) }, nil
	case format != pb.ExportFormat_EXPORT_FORMAT_WAV:
		return nil, nil, invalid("say which format to export")
	case len(chosen.Recordings) == 0:
		return nil, nil, &switching.Refusal{Reason: switching.NotFound, Detail: "no recording that you may hear matches"}
	}
	chosen.Unheard, err = request.GetUnheard(), chosen.seek(request.GetOffset(), request.GetLength())
	wav := recorder.WAV{Programme: chosen.Programme}
	if len(filter.GetIds()) == 0 {
		wav.Lanes = toNumbers(filter.GetGroups())
	}
	e.total = wav.Size()
	return chosen.Recordings, func(out io.Writer) error { return e.Recorder.WriteWAV(e.ctx, io.MultiWriter(progress{e}, out), wav) }, err
}

func (e *export) everyMatch(filter *pb.RecordFilter) (recorder.Source, error) {
	named, namedErr := e.findAll(filter.GetIds())
	q, queryErr := e.query(filter)
	if q.Incident != "" && queryErr == nil {
		_, queryErr = e.find(q.Incident)
	}
	// An export ends, however fast new records come.
	q.OldestFirst, q.To = true, cmp.Or(q.To, time.Now())
	return func(visit func(recorder.Record) error) error {
		count := func(record recorder.Record) error { return cmp.Or(e.advance(1), visit(record)) }
		if len(named) == 0 {
			return e.Recorder.Each(e.ctx, q, count)
		}
		for _, record := range named {
			if err := count(record); err != nil {
				return err
			}
		}
		return nil
	}, cmp.Or(namedErr, queryErr)
}
