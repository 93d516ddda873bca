package console

import (
	"cmp"
	"context"
	"math"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	defaultPage = 100
	maxPage     = 500
	// A user who may see little gets a short page, and not a scan of the whole journal.
	maxScanned = 20 * maxPage
	storeLimit = 5 * time.Second
)

// stored waits until what a command has just done would survive a restart.
func (a *api) stored(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, storeLimit)
	defer cancel()
	if a.Journal.Sync(ctx) != nil {
		return refusal(codes.DataLoss, "not_stored", "it has been done, so do not repeat it; but it is not stored yet, and a restart would lose it")
	}
	return nil
}

type pageRequest interface {
	GetPageSize() uint32
	GetPageToken() string
}

// history returns a page of what the caller may see, newest first.
func history[C switching.Change](ctx context.Context, a *api, request pageRequest, idOf func(C) switching.ID) (page []C, next string, err error) {
	return searchHistory(ctx, a, request, idOf, func(C) bool { return true })
}

func searchHistory[C switching.Change](ctx context.Context, a *api, request pageRequest, idOf func(C) switching.ID, matches func(C) bool) (page []C, next string, err error) {
	from := switching.ID(math.MaxInt64)
	if token := request.GetPageToken(); token != "" {
		if from, err = switching.ParseID(token); err != nil {
			return nil, "", invalid("the page token is not one that this server gave")
		}
	}
	_ = a.stored(ctx) // while writing is held up, what is already stored is still worth listing
	v, size := a.view(ctx), int(min(cmp.Or(request.GetPageSize(), defaultPage), maxPage))
	for scanned := 0; ; {
		entries, err := journal.UpTo[C](ctx, a.Journal, from, size+1)
		if err != nil || len(entries) == 0 {
			return page, "", err
		}
		for _, entry := range entries {
			if scanned++; len(page) == size || scanned > maxScanned {
				return page, idOf(entry).String(), nil
			}
			if from = idOf(entry) - 1; v.Filter(entry) != nil && matches(entry) {
				page = append(page, entry)
			}
		}
	}
}
