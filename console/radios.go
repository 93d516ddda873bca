package console

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/crossline-dispatch/crossline/console/internal/view"
	"github.com/crossline-dispatch/crossline/internal/directory"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// Keeps a response far below gRPC's usual limit of 4 MiB.
	radiosInPart = 1000
	// Copying the radios holds up the core, so people who type into a search box share one copy for this long.
	radioListLife  = 2 * time.Second
	maxSearchBytes = 256
)

func (s networkService) ListRadios(request *pb.ListRadiosRequest, stream pb.NetworkService_ListRadiosServer) error {
	v := s.view(stream.Context())
	radios := slices.DeleteFunc(s.everyRadio(v.Book), func(r switching.Radio) bool { return !seesRadio(v, r) || !chosen(request, r.Line) })
	for part := range slices.Chunk(radios, radiosInPart) {
		if err := stream.Send(&pb.ListRadiosResponse{Radios: view.Each(part, v.Radio)}); err != nil {
			return err
		}
	}
	return nil
}

// everyRadio lists those that lines report or the directory has, by number.
func (a *api) everyRadio(book *directory.Book) []switching.Radio {
	reported := a.Core.Snapshot(switching.RadioTopic).Radios
	all := make([]switching.Radio, 0, len(reported))
	for _, listed := range book.Radios() {
		for ; len(reported) > 0 && reported[0].Number < listed.Number; reported = reported[1:] {
			all = append(all, reported[0])
		}
		if len(reported) == 0 || reported[0].Number != listed.Number {
			all = append(all, switching.Radio{RadioReport: switching.RadioReport{Number: listed.Number}})
		}
	}
	return append(all, reported...)
}

// seesRadio goes by the radio's home line if none reports it.
func seesRadio(v view.View, r switching.Radio) bool {
	if r.Line != 0 {
		return v.SeesLine(r.Line)
	}
	home, _ := v.Book.Home(r.Number)
	return v.SeesLine(home.ID)
}

// radioList is a recent copy of every radio, each with the text that it is found by.
type radioList struct {
	mu     sync.Mutex
	book   *directory.Book
	made   time.Time
	radios []switching.Radio
	texts  []string
}

func fold(text string) string { return strings.ToLower(norm.NFKC.String(text)) }

func (a *api) recentRadios(book *directory.Book) ([]switching.Radio, []string) {
	l := &a.radios
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.book != book || time.Since(l.made) > radioListLife {
		l.radios = a.everyRadio(book)
		l.texts = view.Each(l.radios, func(r switching.Radio) string { return strconv.Itoa(int(r.Number)) + " " + fold(book.Name(r.Number)) })
		l.book, l.made = book, time.Now()
	}
	return l.radios, l.texts
}

func (s networkService) FindRadios(ctx context.Context, request *pb.FindRadiosRequest) (*pb.FindRadiosResponse, error) {
	if len(request.GetText()) > maxSearchBytes {
		return nil, invalid("the text to find is longer than %d bytes", maxSearchBytes)
	}
	v, words := s.view(ctx), strings.Fields(fold(request.GetText()))
	radios, texts := s.recentRadios(v.Book)
	found, limit := &pb.FindRadiosResponse{}, min(cmp.Or(request.GetLimit(), defaultPage), maxPage)
	for i, radio := range radios {
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(texts[i], word) }) || !seesRadio(v, radio) {
			continue
		}
		if found.Total++; found.Total <= limit {
			found.Radios = append(found.Radios, v.Radio(radio))
		}
	}
	return found, nil
}
