package directory

import "github.com/crossline-dispatch/crossline/switching"

// ToNetwork implements [switching.Numbering].
func (s *Store) ToNetwork(line switching.LineID, local switching.Number) (switching.Number, bool) {
	if group, ok := s.Book().localGroups[onLine(line, local)]; ok {
		return group, true
	}
	return local, true
}

// ToLocal implements [switching.Numbering]. A number has no counterpart on a line that uses it for
// one of its groups.
func (s *Store) ToLocal(line switching.LineID, network switching.Number) (switching.Number, bool) {
	book := s.Book()
	for _, l := range book.groups[key(network)].Lines {
		if l.Line == line && l.Local != 0 {
			return l.Local, true
		}
	}
	_, taken := book.localGroups[onLine(line, network)]
	return network, !taken
}
