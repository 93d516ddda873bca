package switching

import (
	"cmp"
	"slices"
	"time"
)

// WatchState is how a desk's watch on a line's console stands.
type WatchState uint8

// The states of a watch. The core forgets one that has ended.
const (
	WatchWaiting WatchState = iota + 1 // for the line's link or its answer
	WatchActive
	WatchEnded
)

// GroupUse is how a line's console uses a group, with the values of table D.30.
type GroupUse uint8

// The uses.
const (
	UseMainSelected GroupUse = iota
	UseSideSelected
	UseLoaded
	UseUnloaded
)

// WatchedGroup is a group on a line's console.
type WatchedGroup struct {
	Number Number
	Use    GroupUse
}

// ConsoleWatch is a desk following a line's own console (D.3.7). Table D.30 names only the desk, so
// a desk can follow one console on each line.
type ConsoleWatch struct {
	Line    LineID
	Desk    Number
	Console uint32
	State   WatchState
	Detail  string
	Groups  []WatchedGroup
}

type consoleWatch struct {
	ConsoleWatch
	timer timer
}

// WatchConsole starts a watch, in place of any that the operator's desk has on that line. The desk
// then monitors the console's groups. The watch is asked for again whenever the line's link comes up.
func (s *Switch) WatchConsole(op Operator, id LineID, console uint32) (ConsoleWatch, error) {
	s.begin()
	defer s.finish()
	l, err := s.line(id)
	switch err = cmp.Or(err, s.checkDesk(op.Desk, op.User)); {
	case err != nil:
		return ConsoleWatch{}, err
	case !op.OnLine(Hear, id):
		return ConsoleWatch{}, refuse(NoRight, "%s may not hear line %d", op.User, id)
	case l.offering(hasWatcher) == nil:
		return ConsoleWatch{}, refuse(NoService, "%v does not let its consoles be monitored", l)
	}
	if old := l.watches[op.Desk]; old != nil {
		s.stopWatch(old)
	}
	w := s.addWatch(l, ConsoleWatch{Line: id, Desk: op.Desk, Console: console})
	s.askWatch(w)
	return w.view(), nil
}

func (s *Switch) addWatch(l *line, watch ConsoleWatch) *consoleWatch {
	w := &consoleWatch{ConsoleWatch: watch}
	w.timer.owner = w
	l.watches[w.Desk] = w
	return w
}

func (s *Switch) watchedGroups(desk Number) (groups []Number) {
	for _, l := range inOrder(s.lines) {
		if w := l.watches[desk]; w != nil {
			for _, group := range w.Groups {
				groups = append(groups, group.Number)
			}
		}
	}
	return groups
}

// learnWatchedGroups takes a line's word that a number of its own is a group, listed or not.
func (s *Switch) learnWatchedGroups() {
	clear(s.learnt)
	for _, l := range inOrder(s.lines) {
		for _, w := range l.watches {
			for _, group := range w.Groups {
				n := group.Number
				if home := s.home(n); home == l || (home == nil && !s.config.ConsoleNumbers.Contains(n) && !s.config.DynamicNumbers.Contains(n)) {
					s.learnt[n] = l.ID
				}
			}
		}
	}
}

// StopWatchingConsole ends a desk's watch on a line.
func (s *Switch) StopWatchingConsole(desk Number, id LineID) error {
	s.begin()
	defer s.finish()
	l, err := s.line(id)
	if err != nil {
		return err
	}
	if l.watches[desk] == nil {
		return refuse(NotFound, "desk %d monitors no console of %v", desk, l)
	}
	s.stopWatch(l.watches[desk])
	return nil
}

// WatchStarted says that the line has agreed, and which groups its console has loaded.
func (k *Link) WatchStarted(desk Number, console uint32, groups []Number) {
	k.s.begin()
	defer k.s.finish()
	if w := k.line.watches[desk]; w != nil && w.Console == console {
		w.Groups = nil
		for _, group := range groups {
			w.use(group, UseLoaded)
		}
		k.s.setWatch(w, WatchActive, "")
	}
}

// WatchRefused says that the line has not agreed, and why.
func (k *Link) WatchRefused(desk Number, console uint32, detail string) {
	k.s.begin()
	defer k.s.finish()
	if w := k.line.watches[desk]; w != nil && w.Console == console {
		k.s.setWatch(w, WatchEnded, validText(detail))
	}
}

// WatchedGroupChanged says that the console that a desk follows has selected, loaded or unloaded a group.
func (k *Link) WatchedGroupChanged(desk, group Number, use GroupUse) {
	k.s.begin()
	defer k.s.finish()
	if w := k.line.watches[desk]; w != nil && w.State == WatchActive {
		w.use(group, use)
		k.s.setWatch(w, WatchActive, "")
	}
}

// WatchesEnded says that the line has ended every watch on it (table D.33).
func (k *Link) WatchesEnded() {
	k.s.begin()
	defer k.s.finish()
	for _, w := range inOrder(k.line.watches) {
		k.s.setWatch(w, WatchEnded, "the line ended all monitoring")
	}
}

func (w *consoleWatch) use(group Number, use GroupUse) {
	w.Groups = slices.DeleteFunc(w.Groups, func(g WatchedGroup) bool { return g.Number == group })
	for i := range w.Groups {
		if use == UseMainSelected && w.Groups[i].Use == UseMainSelected {
			w.Groups[i].Use = UseLoaded
		}
	}
	if use != UseUnloaded && len(w.Groups) < maxWatchedGroups {
		w.Groups = append(w.Groups, WatchedGroup{group, use})
	}
}

func (s *Switch) askWatch(w *consoleWatch) {
	link := s.lines[w.Line].offering(hasWatcher)
	if !link.status.Up {
		s.setWatch(w, WatchWaiting, "the line is down")
		return
	}
	// A request that could not be sent, or draws no answer, is repeated by the timer.
	link.adapter.Watcher.WatchConsole(w.Desk, w.Console, false)
	s.setWatch(w, WatchWaiting, "the line has not answered yet")
	s.timers.set(&w.timer, s.now.Add(answerTime))
}

func (w *consoleWatch) wake(s *Switch) { s.askWatch(w) }

func (s *Switch) stopWatch(w *consoleWatch) {
	if link := s.lines[w.Line].offering(hasWatcher); link != nil && link.status.Up {
		link.adapter.Watcher.WatchConsole(w.Desk, w.Console, true)
	}
	s.setWatch(w, WatchEnded, "")
}

func (s *Switch) setWatch(w *consoleWatch, state WatchState, detail string) {
	w.State, w.Detail = state, detail
	s.timers.set(&w.timer, time.Time{})
	if state == WatchEnded {
		delete(s.lines[w.Line].watches, w.Desk)
	}
	s.groupsChanged = s.groupsChanged || state != WatchWaiting
	s.record(w.view())
}

func (w *consoleWatch) view() ConsoleWatch {
	view := w.ConsoleWatch
	view.Groups = slices.Clone(w.Groups)
	return view
}
