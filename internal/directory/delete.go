package directory

import (
	"context"
	"fmt"
	"maps"

	"github.com/crossline-dispatch/crossline/switching"
)

// Delete removes one entry. The line counts only for a train or a station.
func (s *Store) Delete(ctx context.Context, kind Kind, line switching.LineID, number uint32) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	after, found, k := *s.Book(), false, key(number)
	switch kind {
	case Groups:
		after.groups, found = without(after.groups, k)
	case Radios:
		after.radios, found = without(after.radios, k)
	case Trains:
		k = onLine(line, number)
		after.trains, found = without(after.trains, k)
	case Stations:
		k = onLine(line, number)
		after.stations, found = without(after.stations, k)
	}
	if !found {
		return &switching.Refusal{Reason: switching.NotFound, Detail: fmt.Sprintf("%d is not among the directory's %s", number, kind)}
	}
	if err := s.save(ctx, kind, difference{remove: []key{k}}); err != nil {
		return fmt.Errorf("saving the directory: %w", err)
	}
	s.publish(&after)
	return nil
}

func without[E entry](table map[key]E, k key) (map[key]E, bool) {
	rest := maps.Clone(table)
	delete(rest, k)
	return rest, len(rest) < len(table)
}
