package bench

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestKamailioCarriesTheLoad(t *testing.T) {
	t.Parallel()
	testenv.Loopback(t) // skips where the benchmarks cannot run
	options := CallsOptions{Rate: 20, Duration: time.Second, Kamailio: testenv.Program(t, cmp.Or(FindKamailio(), "kamailio"))}
	got, err := options.measure(t.Context(), options.kamailio)
	if err != nil || got.Calls != 20 || got.Failed != 0 || got.Median <= 0 || got.CPU <= 0 {
		t.Errorf("got %+v and %v", got, err)
	}
	if version, err := kamailioVersion(t.Context(), options.Kamailio); strings.Count(version, ".") != 2 {
		t.Errorf("got the version %q and %v", version, err)
	}
}
