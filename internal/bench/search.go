package bench

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/internal/client"
	"github.com/crossline-dispatch/crossline/internal/database"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// The bounds of SearchOptions.
const (
	MinRecords  = 100
	MaxRecords  = 100_000_000
	MaxSearches = 1000
)

const (
	pageSize     = 100
	searchTarget = Millis(100 * time.Millisecond)
	textTarget   = Millis(time.Second)
)

// SearchOptions describes the search benchmark.
type SearchOptions struct {
	Records   int
	Searches  int    // of each kind
	Data      string // the folder to fill or reuse; a temporary one if empty
	Crossline string // the executable
	Progress  io.Writer
}

func (o SearchOptions) validate() error {
	switch {
	case o.Records < MinRecords || o.Records > MaxRecords:
		return fmt.Errorf("--records: %d is outside %d to %d", o.Records, MinRecords, MaxRecords)
	case o.Searches < 1 || o.Searches > MaxSearches:
		return fmt.Errorf("--searches: %d is outside 1 to %d", o.Searches, MaxSearches)
	case runtime.GOOS != "linux":
		return errNeedsLinux
	}
	return nil
}

// Search fills a data folder, starts a server on it, and times searches through the API.
func Search(ctx context.Context, o SearchOptions) (*SearchReport, error) {
	err := o.validate()
	if err == nil && o.Data == "" {
		o.Data, err = os.MkdirTemp("", "crossline-bench-")
		defer os.RemoveAll(o.Data)
	}
	if err == nil {
		o.Data, err = filepath.Abs(o.Data)
	}
	if err != nil {
		return nil, err
	}
	filled, err := openArchive(ctx, o.Data, o.Records, o.Progress)
	if err != nil {
		return nil, err
	}
	server, err := newCrossline(o.Crossline, o.Data, filled.Password, searchLines())
	if err != nil {
		return nil, err
	}
	r := &SearchReport{Benchmark: "search", Machine: thisMachine(), Records: o.Records, Bytes: filled.Bytes, Searches: o.Searches, Met: true}
	err = server.run(ctx, func(ctx context.Context, _ int) error {
		users, err := logInSearchers(ctx, server)
		defer func() {
			for _, api := range users {
				api.Close()
			}
		}()
		for i, c := range searchCases() {
			if err == nil {
				err = o.measure(ctx, r, c, users[c.user], newHistory(uint64(i)))
			}
		}
		return err
	})
	if err == nil {
		err = r.scan(ctx, o.Data)
	}
	if err == nil {
		r.BytesOfKind, err = weigh(ctx, min(weighedOfKind, o.Records/10))
	}
	return r, err
}

// searchLines listen for connections that never come.
func searchLines() string {
	text := "lines:\n"
	for line := range historyLines {
		first := (line + 1) * firstNumberOf(1)
		text += fmt.Sprintf("  - {id: %d, numbers: [%d-%d], lsss: {addresses: [%v]}}\n", line+1, first, first+firstNumberOf(1)-1, privateLoopback())
	}
	return text
}

func logInSearchers(ctx context.Context, server crossline) (map[string]*client.Client, error) {
	admin, err := server.login(ctx, accounts.Admin)
	if err != nil {
		return nil, err
	}
	users := map[string]*client.Client{accounts.Admin: admin}
	known, err := admin.ListUsers(ctx, &pb.ListUsersRequest{})
	for _, user := range searchUsers() {
		if err == nil && !slices.ContainsFunc(known.GetUsers(), func(u *pb.User) bool { return u.GetName() == user.GetName() }) {
			_, err = admin.CreateUser(ctx, &pb.CreateUserRequest{User: user, Password: server.password})
		}
		if err != nil {
			return users, err
		}
		api, err := server.login(ctx, user.GetName())
		if err != nil {
			return users, err
		}
		users[user.GetName()] = api
	}
	return users, nil
}

func (o SearchOptions) measure(ctx context.Context, r *SearchReport, c searchCase, api *client.Client, h history) error {
	times, counts := make([]Millis, o.Searches), make([]int, o.Searches)
	result := SearchResult{Name: c.name, Target: searchTarget}
	for i := range times {
		filter := c.filter(h)
		if filter.GetText() != "" {
			result.Target = textTarget
		}
		began := time.Now()
		page, err := firstRecords(ctx, api, filter, pageSize)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		times[i], counts[i] = Millis(time.Since(began)), len(page)
	}
	itself := func(m Millis) Millis { return m }
	result.Found = percentile(50, counts, func(n int) int { return n })
	result.Median, result.P95, result.Max = percentile(50, times, itself), percentile(95, times, itself), slices.Max(times)
	r.Results, r.Met = append(r.Results, result), r.Met && result.P95 <= result.Target
	fmt.Fprintf(o.Progress, "%s: p95 %v\n", c.name, result.P95)
	return nil
}

// firstRecords goes on past a short page, so that a server gains nothing by giving up early.
func firstRecords(ctx context.Context, api *client.Client, filter *pb.RecordFilter, count int) (records []*pb.Record, err error) {
	request := &pb.SearchRecordsRequest{Filter: filter}
	for more := true; more && err == nil; more = request.PageToken != "" && len(records) < count {
		var response *pb.SearchRecordsResponse
		request.PageSize = uint32(count - len(records))
		response, err = api.SearchRecords(ctx, request)
		records, request.PageToken = append(records, response.GetRecords()...), response.GetNextPageToken()
	}
	return records, err
}

// scan is the peer: the same SQLite reads the same rows without the search index, in this process.
func (r *SearchReport) scan(ctx context.Context, data string) error {
	db, err := database.OpenToRead(ctx, data)
	if err != nil {
		return err
	}
	defer db.Close()
	wanted := map[string]string{absentRadioCase: fmt.Sprintf(`"number":%d,`, absentRadio), absentTextCase: absentText}
	for i, result := range r.Results {
		if wanted[result.Name] == "" {
			continue
		}
		// The audit trail is left out, since it now holds what was searched for.
		began, found := time.Now(), 0
		err := db.QueryRowContext(ctx, `SELECT COUNT(*) FROM (SELECT key FROM records WHERE key > 0 AND id NOT LIKE 'o%' AND instr(document, $1) > 0
			ORDER BY key DESC LIMIT $2)`,
			wanted[result.Name], pageSize).Scan(&found)
		if err != nil {
			return err
		}
		r.Results[i].Scan = Millis(time.Since(began))
	}
	return nil
}
