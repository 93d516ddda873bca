package directory

import "github.com/crossline-dispatch/crossline/switching"

// ToNetwork implements [switching.Numbering].
func (s *Store) ToNetwork(line switching.LineID, local switching.Number) (switching.Number, bool) {
	book := s.Book()
	if group, ok := book.localGroups[onLine(line, local)]; ok {
		return group, true
	}
	return book.lines[line].ToNetwork(local), true
}

// ToLocal implements [switching.Numbering]. A number has no counterpart on a line that uses it for
// somebody else.
func (s *Store) ToLocal(line switching.LineID, network switching.Number) (switching.Number, bool) {
	book := s.Book()
	for _, l := range book.groups[key(network)].Lines {
		if l.Line == line && l.Local != 0 {
			return l.Local, true
		}
	}
	local, ok := book.lines[line].ToLocal(network)
	_, taken := book.localGroups[onLine(line, local)]
	return local, ok && !taken
}
