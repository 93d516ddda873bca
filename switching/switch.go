// Package switching is the core: it routes calls and short data between lines and desks, controls
// the floor, and publishes one numbered stream of events.
//
// The core is a deterministic state machine. Each method of [Switch] and [Link] is one step, taken
// under one lock: a command and the time go in, and effects come out as calls on the adapters, the
// [Router] and the [Keeper]. None of those may wait or call back into the core; they queue the work
// for a goroutine of their own.
package switching

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Config describes a site to the core.
type Config struct {
	// Run must differ each time the server starts on the same data. It is part of every [ID].
	Run            uint32
	Lines          []Line
	ConsoleNumbers Range
	Hunts          []Hunt
	// DynamicNumbers are given to patches and dynamic groups.
	DynamicNumbers Range
	// MonitorOnly lets desks command a line only while an incident covers it (5.2).
	MonitorOnly bool
	// RecordAll records every call, and not only those that a desk is in or monitors.
	RecordAll bool
	Statuses  map[uint16]StatusMeaning
	Rules     Rules
	// Clustered makes the core await [Switch.Resume], and follow its calls for [Switch.ChangedCalls].
	Clustered bool

	// Router and Keeper may be nil, to move no audio and store nothing.
	Router Router
	Keeper Keeper
	// Fault, if set, is told of what the core itself finds wrong. It must not wait.
	Fault func(line LineID, reason Reason, detail string)
}

// Switch is the core. It is safe for concurrent use.
type Switch struct {
	config  Config
	lastLeg atomic.Uint64
	stream  *stream

	mu     sync.Mutex
	now    time.Time
	closed bool
	timers timers
	clock  *time.Timer

	// What the present step has changed, and must settle before it ends.
	dirty         []*call
	dirtyGroups   []*DynamicGroup
	groupsChanged bool

	lastCall, lastMessage, lastOther ID
	lastDynamic                      Number

	directory   Directory
	readyGroups []Number
	cabs        map[Number]Unit
	lines       map[LineID]*line
	consoles    Consoles
	desks       map[Number]*desk
	hunts       map[Number]Hunt

	calls  map[ID]*call
	groups map[Number]*call // includes groups that have only standing legs
	legs   map[LegID]*leg

	resuming   bool
	unmirrored map[*call]bool

	messages   map[ID]*message
	settled    []*message // oldest first
	deskOutbox []*message
	replyUntil map[Number]time.Time // by the radio that wrote to a desk

	alarms        map[ID]Alarm
	conditions    map[string]ID // of the alarms that have not cleared
	incidents     map[ID]Incident
	emergencies   map[ID]*emergency
	patches       map[Number]*Patch
	dynamicGroups map[Number]*DynamicGroup
	regroupings   map[Number][]*regrouping // by radio
	monitorLists  map[Number][]Number
	learnt        map[Number]LineID // groups that only a monitored console has named
	hearing       map[Number]GroupHearing

	radios   map[Number]presence
	activity []Activity

	terminals     map[Number]Terminal
	fieldMessages map[ID]*fieldMessage
	tasks         map[string]*task
}

// New returns a core with an empty directory and no adapters.
func New(config Config) *Switch {
	config.Rules = config.Rules.orDefaults()
	if config.Router == nil {
		config.Router = noRouter{}
	}
	first := ID(config.Run) << serialBits
	s := &Switch{
		config:        config,
		stream:        newStream(uint64(time.Now().UnixMicro())),
		lastCall:      first,
		lastMessage:   first,
		lines:         map[LineID]*line{},
		desks:         map[Number]*desk{},
		hunts:         map[Number]Hunt{},
		calls:         map[ID]*call{},
		groups:        map[Number]*call{},
		legs:          map[LegID]*leg{},
		messages:      map[ID]*message{},
		radios:        map[Number]presence{},
		lastOther:     first,
		resuming:      config.Clustered,
		unmirrored:    map[*call]bool{},
		replyUntil:    map[Number]time.Time{},
		alarms:        map[ID]Alarm{},
		conditions:    map[string]ID{},
		incidents:     map[ID]Incident{},
		emergencies:   map[ID]*emergency{},
		patches:       map[Number]*Patch{},
		dynamicGroups: map[Number]*DynamicGroup{},
		regroupings:   map[Number][]*regrouping{},
		monitorLists:  map[Number][]Number{},
		learnt:        map[Number]LineID{},
		hearing:       map[Number]GroupHearing{},
		terminals:     map[Number]Terminal{},
		fieldMessages: map[ID]*fieldMessage{},
		tasks:         map[string]*task{},
	}
	for _, l := range config.Lines {
		s.lines[l.ID] = newLine(l)
	}
	for _, hunt := range config.Hunts {
		s.hunts[hunt.Number] = hunt
	}
	s.clock = time.AfterFunc(time.Hour, func() { s.begin(); s.finish() })
	s.clock.Stop()
	return s
}

// Close ends every call and refuses new calls and messages.
func (s *Switch) Close() {
	s.begin()
	defer s.finish()
	s.closed = true
	for _, c := range slices.Concat(inOrder(s.calls), s.groupCalls()) {
		s.endCall(c, ShuttingDown)
	}
}

// begin starts a step. Timers that are due fire first, so a step never sees overdue state.
func (s *Switch) begin() {
	s.mu.Lock()
	s.now = time.Now()
	for !s.closed && len(s.timers) > 0 && !s.timers[0].at.After(s.now) {
		s.timers.takeFirst().owner.wake(s)
		s.settle()
	}
}

// finish ends a step.
func (s *Switch) finish() {
	defer s.mu.Unlock()
	s.settle()
	if s.closed || len(s.timers) == 0 {
		s.clock.Stop()
	} else {
		s.clock.Reset(s.timers[0].at.Sub(s.now))
	}
}

// settle works out what follows from a step's changes.
func (s *Switch) settle() {
	for _, g := range s.dirtyGroups {
		if g.State != GroupGone {
			s.followMembers(g)
		}
	}
	s.dirtyGroups = nil
	if s.groupsChanged {
		s.refreshGroups()
	}
	s.settleCalls()
}

func (s *Switch) newID() ID {
	s.lastOther++
	return s.lastOther
}

func (s *Switch) fault(line LineID, reason Reason, detail string) {
	if s.config.Fault != nil {
		s.config.Fault(line, reason, detail)
	}
}

// inOrder lists a map's values by key, because ranging over a map would make a step random.
func inOrder[K cmp.Ordered, V any](m map[K]V) []V {
	values := make([]V, 0, len(m))
	for _, key := range slices.Sorted(maps.Keys(m)) {
		values = append(values, m[key])
	}
	return values
}

// distinct returns a sorted copy of a list, with each value once.
func distinct[T cmp.Ordered](list []T) []T { return slices.Compact(slices.Sorted(slices.Values(list))) }
