package tests

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/crossline-dispatch/crossline/internal/directory"
	"github.com/crossline-dispatch/crossline/internal/simline"
	"github.com/crossline-dispatch/crossline/internal/testenv"
)

func TestEachListenerHearsTheFloorHolderAndGroupsNeverLeak(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines\n8000001,1 2 3\n8000002,1 2 3\n")
	// Each line talks in turn with its own tone, in both groups at once and in a different order.
	turns := map[uint32][]struct {
		line int
		hz   float64
	}{
		8000001: {{1, 700}, {2, 1000}, {3, 1300}},
		8000002: {{3, 1600}, {1, 1900}, {2, 2200}},
	}
	for group := range turns {
		must(s.lines[1].Dial(t.Context(), simline.Setup{From: 1000001, To: group, Group: true}))(t)
		s.awaitLegs(group, 1, 2, 3)
	}
	for turn := range 3 {
		var talking sync.WaitGroup
		for group, order := range turns {
			line, hz := order[turn].line, order[turn].hz
			talking.Go(func() {
				if err := s.lines[line].Talk(t.Context(), simline.Burst{Radio: uint32(line)*1000000 + 1, Group: group, PCM: tones(hz)}); err != nil {
					t.Error(err)
				}
			})
		}
		talking.Wait()
		for group, order := range turns {
			var want []float64
			for _, earlier := range order[:turn+1] {
				want = append(want, earlier.hz)
			}
			for line := range s.lines {
				s.hears(line, group, want...)
			}
			s.awaitTalker(group, 0)
		}
		time.Sleep(500 * time.Millisecond) // past the closed line's echo tail
	}
}

func TestALoserIsHeardOnNoOtherLine(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	s.load(directory.Groups, "number,lines,ready\n8000001,1 2 3,yes\n")
	s.awaitLegs(8000001, 1, 2, 3)
	holder := make(chan error, 1)
	go func() {
		holder <- s.lines[1].Talk(t.Context(), simline.Burst{Radio: 1000001, Group: 8000001, PCM: tones(700, 700, 700, 700, 700, 700, 700, 1000)})
	}()
	s.awaitTalker(8000001, 1)
	if err := s.lines[2].Talk(t.Context(), simline.Burst{Radio: 2000001, Group: 8000001, PCM: tones(1300)}); !errors.Is(err, simline.ErrDenied) {
		t.Errorf("line 2 got %v, want a denial", err)
	}
	// A closed line cannot be stopped from transmitting.
	check(t, s.lines[3].Talk(t.Context(), simline.Burst{Radio: 3000001, Group: 8000001, PCM: tones(1600)}))
	check(t, <-holder)
	s.hears(1, 8000001, 700, 1000)
	s.hears(2, 8000001, 700, 1000)
}

func TestAThirdCallNeedsAHigherPriorityOnTwoChannels(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	dial := func(n uint32, priority uint8) (*simline.Call, error) {
		return s.lines[1].Dial(t.Context(), simline.Setup{From: 1000000 + n, To: 3000000 + n, Priority: priority})
	}
	must(dial(1, 5))(t)
	lowest := must(dial(2, 1))(t)
	_, err := dial(3, 1)
	if refusal, _ := errors.AsType[simline.Refusal](err); refusal.Code != 486 {
		t.Fatalf("the third call got %v, want 486", err)
	}
	winner := must(dial(3, 2))(t)
	select {
	case <-lowest.Done():
	case <-time.After(testenv.Patience):
		t.Fatal("the lowest call was not pre-empted")
	}
	check(t, winner.Talk(t.Context(), tones(700)))
	s.hears(3, 3000003, 700)
}
