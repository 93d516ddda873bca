package bench

import (
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/server"
	"github.com/crossline-dispatch/crossline/internal/testenv"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/recorder"
)

func meet[T ~uint8 | ~uint32](wanted []uint32, have []T) bool {
	return slices.ContainsFunc(have, func(n T) bool { return slices.Contains(wanted, uint32(n)) })
}

// matches is what a filter means, written without the index.
func matches(f *pb.RecordFilter, user *pb.User, r recorder.Record) bool {
	parties := append([]recorder.Party{r.From, r.To}, r.Parties...)
	if r.Kind == recorder.KindMovement {
		parties = append(parties, recorder.Party{Unit: r.Trains[0].Unit, Service: r.Trains[0].Service})
	}
	some := func(unset bool, test func(recorder.Party) bool) bool {
		return unset || slices.ContainsFunc(parties, test)
	}
	among := func(numbers []uint32) bool {
		return some(numbers == nil, func(p recorder.Party) bool { return slices.Contains(numbers, uint32(p.Number)) })
	}
	within := func(s *pb.Scope) bool { return s == nil || meet(s.Lines, r.Lines) || meet(s.Groups, r.Groups) }
	from, to := f.StartTime.AsTime(), f.EndTime.AsTime()
	return r.Start.Before(to) && (!r.Start.Before(from) || (r.HasAudio() && r.End.After(from))) &&
		(f.Kinds == nil || slices.Contains(f.Kinds, string(r.Kind))) && (f.Lines == nil || meet(f.Lines, r.Lines)) &&
		among(f.Groups) && among(f.Radios) && among(f.Desks) && (r.Emergency || !f.Emergency) &&
		some(f.Name == "", func(p recorder.Party) bool { return strings.Contains(p.Name, f.Name) }) &&
		some(f.Unit == 0, func(p recorder.Party) bool { return uint32(p.Unit) == f.Unit }) &&
		some(f.ServiceNumber == "", func(p recorder.Party) bool { return p.Service == f.ServiceNumber }) &&
		some(f.User == "" || f.User == r.User, func(p recorder.Party) bool { return p.User == f.User }) &&
		(f.IncidentId == "" || slices.Contains(r.Incidents, f.IncidentId)) &&
		(f.Text == "" || (r.Kind == recorder.KindMessage && strings.Contains(strings.ToLower(r.Text), strings.ToLower(f.Text)))) &&
		(user == nil || (r.Kind != recorder.KindAction && within(user.See) && (r.Kind != recorder.KindMessage || within(user.Hear))))
}

// A fast search is worth nothing unless it is also right.
func TestEverySearchFindsWhatAScanDoes(t *testing.T) {
	t.Parallel()
	const count, page = 1500, 20
	dir, h := t.TempDir(), newHistory(1)
	var records []recorder.Record
	for i := range count {
		records = slices.Insert(records, 0, h.record(h.kind(), i, count))
	}
	filled, err := openArchive(t.Context(), filepath.Join(dir, "data"), count, io.Discard)
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, "site.yaml"), []byte(searchLines()), 0o600))
	site, err := config.Load(filepath.Join(dir, "site.yaml"))
	check(t, err)
	anyPort := netip.AddrPortFrom(testenv.Loopback(t), 0)
	site.Listen.LIS, site.Listen.GRPC, site.Listen.HTTP, site.Listen.SIP, site.Listen.RTP.Addr = anyPort, anyPort, anyPort, anyPort, anyPort.Addr()
	running, err := server.Start(t.Context(), site, zap.NewNop(), filled.Password)
	check(t, err)
	defer running.Close()
	apis, err := logInSearchers(t.Context(), crossline{api: running.Listen.GRPC, password: filled.Password})
	check(t, err)
	users := map[string]*pb.User{}
	for _, user := range searchUsers() {
		users[user.Name] = user
	}

	total := 0
	for _, c := range slices.Repeat(searchCases(), 8) {
		filter := c.filter(h)
		if filter.EndTime == nil { // leaves out this test's own audit trail
			filter.EndTime = timestamppb.New(historyEnd)
		}
		var got, want []time.Time
		for _, r := range records {
			if len(want) < page && matches(filter, users[c.user], r) {
				want = append(want, r.Start)
			}
		}
		found, err := firstRecords(t.Context(), apis[c.user], filter, page)
		for _, r := range found {
			got = append(got, r.GetStartTime().AsTime())
		}
		if total += len(want); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s, %v: found %d records, want %d; %v", c.name, filter, len(got), len(want), err)
		}
	}
	if total < 1000 {
		t.Errorf("only %d records were compared", total)
	}
	for _, api := range apis {
		api.Close()
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
