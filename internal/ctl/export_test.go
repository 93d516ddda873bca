package ctl

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc"

	"github.com/crossline-dispatch/crossline/internal/client"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// exporter gives two parts of a file, and then its ending.
type exporter struct {
	pb.RecordServiceClient
	grpc.ClientStream
	sent   uint64
	ending error
}

func (e *exporter) ExportRecords(context.Context, *pb.ExportRecordsRequest, ...grpc.CallOption) (pb.RecordService_ExportRecordsClient, error) {
	return e, nil
}

func (e *exporter) Recv() (*pb.ExportRecordsResponse, error) {
	if e.sent++; e.sent > 2 {
		return nil, e.ending
	}
	return &pb.ExportRecordsResponse{Data: []byte("new"), Done: e.sent, Total: 2}, nil
}

func TestAnExportShowsProgressAndReplacesAFileOnlyWhenWhole(t *testing.T) {
	for ending, want := range map[error]string{io.EOF: "newnew", errors.New("the link broke"): "old"} {
		path := filepath.Join(t.TempDir(), "call.wav")
		if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		s := &session{Client: &client.Client{RecordServiceClient: &exporter{ending: ending}}}
		var progress strings.Builder
		err := writeWhole(path, func(file io.Writer) error { return s.download(nil, file, &progress) })
		got, _ := os.ReadFile(path)
		files, _ := os.ReadDir(filepath.Dir(path))
		if string(got) != want || len(files) != 1 || (err == nil) != (want != "old") {
			t.Errorf("after %v: %q in one of %v, and the error %v", ending, got, files, err)
		}
		if want := "\rexporting: 50%\rexporting: 100%\n"; progress.String() != want {
			t.Errorf("the progress is %q, want %q", progress.String(), want)
		}
	}
}
