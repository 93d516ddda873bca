package spool

import (
	"slices"
	"strings"
	"testing"
)

func open(t *testing.T, dir string, limit int64) *Spool {
	s, err := Open(t.Context(), dir, "test", limit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func holds(t *testing.T, s *Spool, want ...string) (last int64) {
	t.Helper()
	entries, err := s.Oldest(100)
	var got []string
	for _, e := range entries {
		got, last = append(got, string(e.Data)), e.Position
	}
	if newest, _ := s.Newest(); err != nil || !slices.Equal(got, want) || newest != last {
		t.Fatalf("it holds %q up to %d, want %q: %v", got, newest, want, err)
	}
	return last
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEntriesKeepTheirOrderAndPositionsAreNotUsedAgain(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, Limit)
	check(t, s.Add([]Entry{{Key: "k\x00a", Data: []byte("old")}, {Data: []byte("one")}, {Key: "k\x00b", Data: []byte("two")}}))
	check(t, s.Add([]Entry{{Key: "k\x00a", Data: []byte("new")}}))
	last := holds(t, s, "one", "two", "new")

	// The first is never closed, as after a crash.
	again := open(t, dir, Limit)
	if again.ID != s.ID || again.ID == open(t, t.TempDir(), Limit).ID {
		t.Errorf("the ids are %q and %q", s.ID, again.ID)
	}
	check(t, again.Remove(last-1))
	holds(t, again, "new")
	check(t, again.Remove(last))
	check(t, again.Add([]Entry{{Data: []byte("later")}}))
	if next := holds(t, again, "later"); next <= last {
		t.Errorf("position %d follows %d", next, last)
	}
}

func TestAFullSpoolRefusesAWholeBatchAndLosesNothing(t *testing.T) {
	s := open(t, t.TempDir(), 100<<10)
	big := strings.Repeat("x", 50<<10)
	check(t, s.Add([]Entry{{Data: []byte(big)}}))
	more := []Entry{{Data: []byte("small")}, {Data: []byte(big)}}
	if err := s.Add(more); err == nil || !strings.Contains(err.Error(), "full") {
		t.Errorf("got %v", err)
	}
	check(t, s.Remove(holds(t, s, big)))
	check(t, s.Add(more))
	holds(t, s, "small", big)
}
