package switching

import (
	"fmt"
	"slices"
	"time"
)

// Line describes one line to the core.
type Line struct {
	ID       LineID
	Name     string
	Numbers  []Range
	Rights   Rights // of its radios, unless the directory says otherwise
	Channels int    // calls that it can carry at once; zero for no limit
}

// LineStatus is a line's present state.
type LineStatus struct {
	ID            LineID
	Name          string
	Links         []LinkStatus
	Channels      int
	ChannelsInUse int  // counted only where Channels is set
	Voiceless     bool // it has adapters, and none carries calls
	Stale         bool // its trains and radios are as last reported
}

// LinkStatus is the state of one of a line's adapters.
type LinkStatus struct {
	Name   string
	Up     bool
	Since  time.Time
	Detail string // why it is down
}

type line struct {
	Line
	links []*Link
	legs  map[LegID]*leg

	// tablesRun counts the times that the line's tables went stale.
	tablesRun uint32
	trains    map[string]Train
	watches   map[Number]*consoleWatch
	topology  FieldTopology

	texts, statuses *outbox
}

func newLine(config Line) *line {
	l := &line{
		Line:    config,
		legs:    map[LegID]*leg{},
		trains:  map[string]Train{},
		watches: map[Number]*consoleWatch{},
	}
	l.texts = newOutbox(l, "text", func(a Adapter) Text { return a.Text })
	l.statuses = newOutbox(l, "status messages", func(a Adapter) Text { return a.Status })
	return l
}

// Link is an adapter's handle on its line.
type Link struct {
	s       *Switch
	line    *line
	adapter Adapter
	status  LinkStatus
}

// Attach adds an adapter to a line, with its link down. Where two adapters of a line offer the same
// service, the first attached is used.
func (s *Switch) Attach(id LineID, adapter Adapter) (*Link, error) {
	s.begin()
	defer s.finish()
	l, err := s.line(id)
	if err != nil {
		return nil, err
	}
	link := &Link{s, l, adapter, LinkStatus{Name: adapter.Name, Since: s.now, Detail: "not heard from yet"}}
	l.links = append(l.links, link)
	s.emit(l.view())
	return link, nil
}

// Up says that the line can be reached through this adapter.
func (k *Link) Up() {
	s := k.s
	s.begin()
	defer s.finish()
	if k.status.Up {
		return
	}
	k.status = LinkStatus{Name: k.adapter.Name, Up: true, Since: s.now}
	s.emit(k.line.view())
	if k.adapter.Voice != nil {
		s.redialNow(k.line)
	}
	s.flush(k.line.texts)
	s.flush(k.line.statuses)
	if k.adapter.Regrouper != nil {
		s.resumeRegroupings(k.line)
	}
	if k.adapter.Watcher != nil {
		for _, w := range inOrder(k.line.watches) {
			s.askWatch(w)
		}
	}
}

// Down says that it no longer can, and why. Calls go on until the adapter hangs them up.
func (k *Link) Down(detail string) {
	s := k.s
	s.begin()
	defer s.finish()
	if !k.status.Up {
		return
	}
	k.status = LinkStatus{Name: k.adapter.Name, Since: s.now, Detail: validText(detail)}
	if k.adapter.Tables {
		k.line.tablesRun++
		for key, train := range k.line.trains {
			train.Stale = true
			k.line.trains[key] = train
		}
	}
	s.emit(k.line.view())
	for _, o := range []*outbox{k.line.texts, k.line.statuses} {
		if k == o.link() {
			s.takeBackInFlight(o)
		}
	}
	if k.adapter.Watcher != nil {
		for _, w := range inOrder(k.line.watches) {
			s.setWatch(w, WatchWaiting, "the line is down")
		}
	}
}

func hasVoice(a Adapter) bool     { return a.Voice != nil }
func hasRegrouper(a Adapter) bool { return a.Regrouper != nil }
func hasWatcher(a Adapter) bool   { return a.Watcher != nil }
func hasTables(a Adapter) bool    { return a.Tables }

// offering returns the link that has a service, or nil.
func (l *line) offering(has func(Adapter) bool) *Link {
	if i := slices.IndexFunc(l.links, func(k *Link) bool { return has(k.adapter) }); i >= 0 {
		return l.links[i]
	}
	return nil
}

func (l *line) noVoice() error {
	if k := l.offering(func(a Adapter) bool { return a.NoVoice != "" }); k != nil {
		return refuse(NoService, "%v carries no voice: %s", l, k.adapter.NoVoice)
	}
	return refuse(NoService, "%v carries no voice", l)
}

func (l *line) String() string {
	if l.Name == "" {
		return fmt.Sprintf("line %d", l.ID)
	}
	return fmt.Sprintf("line %d (%s)", l.ID, l.Name)
}

func (l *line) view() LineStatus {
	status := LineStatus{ID: l.ID, Name: l.Name, Channels: l.Channels}
	if l.Channels > 0 {
		status.ChannelsInUse = len(l.legs)
	}
	for _, link := range l.links {
		status.Links = append(status.Links, link.status)
	}
	status.Voiceless = len(l.links) > 0 && l.offering(hasVoice) == nil
	tables := l.offering(hasTables)
	status.Stale = tables != nil && !tables.status.Up
	return status
}

func (s *Switch) line(id LineID) (*line, error) {
	if l := s.lines[id]; l != nil {
		return l, nil
	}
	return nil, refuse(NotFound, "the site has no line %d", id)
}
