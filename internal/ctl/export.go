package ctl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

var exportFormats = map[string]pb.ExportFormat{
	"wav": pb.ExportFormat_EXPORT_FORMAT_WAV, "csv": pb.ExportFormat_EXPORT_FORMAT_CSV,
	"zip": pb.ExportFormat_EXPORT_FORMAT_BUNDLE, "bundle": pb.ExportFormat_EXPORT_FORMAT_BUNDLE,
}

func addOutFlag(verb *cobra.Command, path *string) {
	verb.Flags().StringVar(path, "out", "", "the file to write")
	_ = verb.MarkFlagRequired("out") // it fails only for a flag that does not exist
}

func (c *ctl) export(usualKinds []string) *cobra.Command {
	chosen, request := &filter{usualKinds: usualKinds}, &pb.ExportRecordsRequest{}
	var path, format string
	var offset, length time.Duration
	verb := c.command("export [ID...] --out FILE", "Save recordings, a time or an incident as WAV, CSV or a signed bundle", cobra.ArbitraryArgs, func(s *session) (err error) {
		request.Format = exportFormats[strings.ToLower(cmp.Or(format, strings.TrimPrefix(filepath.Ext(path), ".")))]
		switch {
		case request.GetFormat() == pb.ExportFormat_EXPORT_FORMAT_UNSPECIFIED:
			return errors.New("name a file that ends in .wav, .csv or .zip, or give --format wav, csv or bundle")
		case request.GetFormat() != pb.ExportFormat_EXPORT_FORMAT_WAV && (offset != 0 || length != 0 || request.GetUnheard()):
			return errors.New("--offset, --length and --unheard are only for WAV")
		case request.GetFormat() == pb.ExportFormat_EXPORT_FORMAT_CSV:
			request.Filter, err = chosen.request(s)
		default:
			request.Filter, err = chosen.span(s)
		}
		if err != nil {
			return err
		}
		if offset != 0 {
			request.Offset = durationpb.New(offset)
		}
		if length != 0 {
			request.Length = durationpb.New(length)
		}
		progress := io.Discard
		if term.IsTerminal(int(os.Stderr.Fd())) {
			progress = os.Stderr
		}
		return writeWhole(path, func(file io.Writer) error { return s.download(request, file, progress) })
	})
	addOutFlag(verb, &path)
	flags := verb.Flags()
	flags.StringVar(&format, "format", "", "wav, csv or bundle (default: by the file's extension)")
	flags.DurationVar(&offset, "offset", 0, "begin the WAV this far in")
	flags.DurationVar(&length, "length", 0, "end it after this long")
	flags.BoolVar(&request.Unheard, "unheard", false, "what was said without the floor, instead of what was heard")
	return chosen.addFlags(verb)
}

func (s *session) download(request *pb.ExportRecordsRequest, file, progress io.Writer) error {
	stream, err := s.ExportRecords(s.ctx, request)
	if err != nil {
		return err
	}
	shown := ""
	err = receive(stream, func(part *pb.ExportRecordsResponse) error {
		state := fmt.Sprint(part.GetDone(), " records")
		if part.GetTotal() > 0 {
			state = fmt.Sprint(100*part.GetDone()/part.GetTotal(), "%")
		}
		if state != shown {
			shown = state
			fmt.Fprint(progress, "\rexporting: ", state)
		}
		_, err := file.Write(part.GetData())
		return err
	})
	if shown != "" {
		fmt.Fprintln(progress)
	}
	return err
}

// writeWhole gives a file its name only once it is complete. A pipe or device is simply written to.
func writeWhole(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(write(file), file.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.part")
	if err != nil {
		return err
	}
	if err = cmp.Or(write(file), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name()) // the first error is the one that matters
	}
	return err
}
