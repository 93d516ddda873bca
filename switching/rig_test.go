package switching

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// rig is a core with fake adapters, which writes down every effect.
//
// Lines 1 and 2 are open, line 3 is closed, with two channels and VOX, and line 4 has no trunk. Desks 9000001 and 9000002
// are behind the hunt number 9000100. Legs are named after their line or desk: 1a, 1b, d2a.
type rig struct {
	t            testing.TB
	s            *Switch
	lsss, trunks map[LineID]*Link
	directory    Directory
	monitorOnly  bool
	clustered    bool
	users        map[string]Operator
	run          uint32
	cursor       Cursor

	mu       sync.Mutex
	output   []string
	names    map[LegID]string
	counts   map[string]int
	live     map[LegID]bool // known to an adapter and not yet ended
	talking  map[LegID]bool // granted the floor, and told nothing since
	paths    map[LegID]Path
	speaking map[LegID]time.Time // until
	stored   map[string]Change
	full     map[LineID]bool
}

func newRig(t testing.TB, monitorOnly bool) *rig {
	r := &rig{
		t: t, monitorOnly: monitorOnly, users: map[string]Operator{},
		directory: Directory{Groups: map[Number]Group{}, Rights: map[Number]Rights{}, Cabs: map[Unit]Cabs{}, TrainGroups: map[LineID]map[TrainSet]Number{}},
		names:     map[LegID]string{}, counts: map[string]int{}, live: map[LegID]bool{}, talking: map[LegID]bool{},
		paths: map[LegID]Path{}, speaking: map[LegID]time.Time{}, stored: map[string]Change{}, full: map[LineID]bool{},
	}
	r.start()
	return r
}

// start makes a new core on what the last one stored, with every link down.
func (r *rig) start() {
	r.run++
	config := Config{
		Run: r.run, ConsoleNumbers: Range{9000001, 9000999}, Hunts: []Hunt{{9000100, []Number{9000001, 9000002}}},
		Rules: Rules{FloorQueue: 2}, Router: r, Keeper: r, DynamicNumbers: Range{9001001, 9001009}, MonitorOnly: r.monitorOnly, Clustered: r.clustered,
		Statuses: map[uint16]StatusMeaning{0: {"emergency", true}, 32768: {Text: "request to speak"}},
		Fault:    func(line LineID, reason Reason, _ string) { r.print("fault on line %d: %s", line, reason) },
	}
	for id := range LineID(4) {
		first := Number(id+1) * 1000000
		config.Lines = append(config.Lines, Line{ID: id + 1, Numbers: []Range{{first, first + 999999}}, Rights: AllRights})
	}
	config.Lines[2].Channels = 2
	r.s, r.lsss, r.trunks = New(config), map[LineID]*Link{}, map[LineID]*Link{}
	r.s.AttachConsoles(fakeLine{r, 0})
	for _, l := range config.Lines {
		fake := fakeLine{r, l.ID}
		adapter := Adapter{Name: "lsss", Text: fake, Regrouper: fake, Watcher: fake, Tables: true}
		if l.Channels > 0 {
			adapter.Regrouper, adapter.Watcher = nil, nil
		}
		r.lsss[l.ID], _ = r.s.Attach(l.ID, adapter)
		if l.ID != 4 {
			r.trunks[l.ID], _ = r.s.Attach(l.ID, Adapter{Name: "trunk", Voice: fake, Status: fake, VOX: l.Channels > 0})
		}
	}
	r.cursor = r.s.Snapshot(0).Cursor
	r.publishDirectory()
	r.s.Restore(inOrder(r.stored))
}

func (r *rig) crash() {
	r.s.begin()
	r.s.closed = true
	r.s.finish()
	clear(r.live)
	clear(r.paths)
}

func (r *rig) publishDirectory() {
	d := r.directory
	r.s.SetDirectory(Directory{maps.Clone(d.Groups), maps.Clone(d.Rights), maps.Clone(d.Cabs), maps.Clone(d.TrainGroups)})
}

// newEvents returns the events since it was last called.
func (r *rig) newEvents() (all []Event) {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	for {
		events, _ := r.s.Events(ended, r.cursor)
		if len(events) == 0 {
			return all
		}
		all, r.cursor = append(all, events...), events[len(events)-1].Cursor
	}
}

func (r *rig) print(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.output = append(r.output, strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " "))
}

func (r *rig) open(leg LegID, line LineID, number Number) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	place := fmt.Sprint(line)
	if line == 0 {
		place = fmt.Sprint("d", number%1000)
	}
	r.names[leg], r.live[leg] = fmt.Sprintf("%s%c%s", place, 'a'+r.counts[place]%26, strings.Repeat("'", r.counts[place]/26)), true
	r.counts[place]++
	return r.names[leg]
}

func (r *rig) place(line LineID, request CallRequest) error {
	request.Leg = r.s.NewLeg()
	r.open(request.Leg, line, request.From)
	_, err := r.trunks[line].PlaceCall(request)
	if err != nil {
		delete(r.live, request.Leg)
	}
	return err
}

func (r *rig) Connect(path Path) {
	if !slices.Equal(r.paths[path.From].To, path.To) || r.paths[path.From].From == 0 {
		r.print("%s is heard by %s %s", r.names[path.From], r.nameAll(path.To), when(path.Interrupts, "at once"))
	}
	r.paths[path.From] = path
}

func (r *rig) nameAll(legs []LegID) string {
	var names []string
	for _, leg := range legs {
		names = append(names, r.names[leg])
	}
	if len(names) == 0 {
		return "nobody"
	}
	return strings.Join(names, " ")
}

func (r *rig) Disconnect(from LegID) {
	r.print("%s is not heard", r.names[from])
	delete(r.paths, from)
}

func (r *rig) LastHeard(leg LegID) time.Time {
	if until := r.speaking[leg]; until.Before(time.Now()) {
		return until
	}
	return time.Now()
}

// Keep goes through JSON, as a real store does.
func (r *rig) Keep(change Change) {
	var key any
	switch c := change.(type) {
	case Message:
		key = fmt.Sprintf("%020d", uint64(c.ID))
	case Incident:
		key = c.ID
	case Emergency:
		key = c.ID
	case Alarm:
		key = c.ID
	case FieldMessage:
		key = c.ID
	case Task:
		key = c.ID
	case Terminal:
		key = c.Number
	case Patch:
		key = c.Number
	case DynamicGroup:
		key = c.Number
	case Regrouping:
		key = []Number{c.Group, c.Radio}
	case MonitorList:
		key = c.Desk
	case ConsoleWatch:
		key = []any{c.Line, c.Desk}
	}
	name, copied := fmt.Sprintf("%T %v", change, key), reflect.New(reflect.TypeOf(change))
	document, _ := json.Marshal(change)
	if err := json.Unmarshal(document, copied.Interface()); err != nil {
		r.t.Error(err)
	}
	if r.stored[name] = copied.Elem().Interface().(Change); !SurvivesRestart(change) {
		delete(r.stored, name)
	}
}

type fakeLine struct {
	*rig
	line LineID
}

func when(condition bool, format string, args ...any) string {
	if !condition {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func (f fakeLine) Open(desk Number, leg LegID) { f.print("%s: opened", f.open(leg, 0, desk)) }

func (f fakeLine) Dial(i Invitation) {
	f.print("%s: dial %d from %d %s %s %s %s %s", f.open(i.Leg, f.line, i.To), i.To, i.From, when(i.HalfDuplex && !i.IsGroup, "half"),
		when(i.Priority > 0, "priority=%d", i.Priority), when(i.Emergency, "emergency"), when(i.Standing, "standing"), when(i.Broadcast, "broadcast"))
}

func (f fakeLine) Resume(leg LegID, kept []byte) bool {
	f.print("%s: takes over %s", f.open(leg, f.line, 0), kept)
	return true
}

func (f fakeLine) Ringing(leg LegID)  { f.tell(leg, "ringing") }
func (f fakeLine) Answered(leg LegID) { f.tell(leg, "answered") }

func (f fakeLine) Ended(leg LegID, reason Reason) {
	f.tell(leg, "ended, "+string(reason))
	delete(f.live, leg)
	delete(f.talking, leg)
}

func (f fakeLine) Floor(leg LegID, signal FloorSignal) {
	f.tell(leg, map[FloorEvent]string{
		FloorIdle:    "floor idle",
		FloorGranted: "floor granted",
		FloorTaken:   fmt.Sprint("floor taken by ", signal.Talker.Number),
		FloorQueued:  fmt.Sprint("queued at ", signal.Position),
		FloorDenied:  "floor denied, " + string(signal.Reason),
		FloorRevoked: "floor revoked, " + string(signal.Reason),
	}[signal.Event])
	if signal.Event != FloorDenied && signal.Event != FloorQueued {
		f.talking[leg] = signal.Event == FloorGranted
	}
}

func (f fakeLine) tell(leg LegID, what string) {
	if !f.live[leg] {
		f.t.Errorf("leg %s is told %q after it has ended", f.names[leg], what)
	}
	f.print("%s: %s", f.names[leg], what)
}

func (f fakeLine) SendText(m Message) bool {
	if !f.full[f.line] {
		f.print("line %d: %s %v to %d from %d, %q", f.line, cmp.Or(when(m.Status != nil, "status"), "text"), m.ID, m.To, m.From, m.Text)
	}
	return !f.full[f.line]
}

func (f fakeLine) SendReceipt(m Message, receipt Receipt) bool {
	if !f.full[f.line] {
		f.print("line %d: receipt for %v, %s", f.line, m.ID, []string{"", "taken", "read", "failed"}[receipt])
	}
	return !f.full[f.line]
}

func (f fakeLine) Regroup(radio, group Number, cancel bool) bool {
	f.print("line %d: %s regroup %d into %d", f.line, when(cancel, "cancel"), radio, group)
	return true
}

func (f fakeLine) WatchConsole(desk Number, console uint32, stop bool) bool {
	f.print("line %d: %s watch on console %d for %d", f.line, when(stop, "stop"), console, desk)
	return true
}
