package switching

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing/synctest"
	"time"
)

// args are the words after a command. Options look like "half" or "priority=5".
type args []string

func (a args) number(i int) Number  { n, _ := strconv.Atoi(a[i]); return Number(n) }
func (a args) line(i int) LineID    { return LineID(a.number(i)) }
func (a args) has(word string) bool { return slices.Contains(a, word) }
func (a args) id(i int) ID          { id, _ := ParseID(a[i]); return id }

func (a args) option(name string) Number {
	for _, word := range a {
		if value, ok := strings.CutPrefix(word, name+"="); ok {
			return args{value}.number(0)
		}
	}
	return 0
}

func (a args) duration(i int) time.Duration { d, _ := time.ParseDuration(a[i]); return d }

func (a args) radio() RadioReport {
	return RadioReport{Number: a.number(1), State: RadioState(slices.Index(radioStates, a[2]))}
}

func trainReport(word string) TrainReport {
	parts := append(strings.Split(word, "/"), "up")
	direction := slices.Index([]string{"depot", "up", "down", "unknown", "yard"}, parts[2])
	return TrainReport{Unit: uint16(args{parts[0]}.number(0)), ServiceNumber: parts[1], Direction: Direction(direction)}
}

var (
	deliveryStates = []string{"", "failed", "expired", "held", "sent", "accepted", "delivered", "read"}
	severities     = []string{"", "warning", "minor", "major", "critical"}
	radioStates    = []string{"unknown", "on", "off"}
	groupUses      = []string{"main", "side", "loaded", "unloaded"}
)

func (r *rig) leg(name string) LegID {
	for id, known := range r.names {
		if known == name {
			return id
		}
	}
	r.t.Fatalf("there is no leg %s", name)
	return 0
}

func (r *rig) do(words []string) {
	if err := r.command(words[0], words[1:]); err != nil {
		r.print("refused, %s: %v", ReasonOf(err), err)
	}
	for _, event := range r.newEvents() {
		r.printEvent(event.Change)
	}
}

// command runs one line of a scenario. Where a line is expected, "desk" stands for the consoles.
func (r *rig) command(verb string, a args) (err error) {
	switch verb {
	case "wait": // DURATION
		r.s.Snapshot(0) // orders what the test has done before what the timers will do
		time.Sleep(a.duration(0))
		synctest.Wait()
	case "restart": // as after kill -9
		r.crash()
		r.start()
	case "failover": // as restart, but on a node that takes over the calls and has its links up
		for id, l := range r.s.legs {
			if l.line != nil && !slices.Contains(a, r.names[id]) { // the legs that are named cannot move
				r.s.KeepLeg(id, []byte(r.names[id]))
			}
		}
		r.s.config.Clustered = true
		calls := r.s.ChangedCalls(true)
		r.crash()
		r.clustered = true
		r.start()
		r.clustered = false
		for _, line := range []string{"1", "2", "3", "4"} {
			r.do([]string{"up", line})
		}
		r.print("resumed %d", r.s.Resume(calls, func(user string, desk Number) Operator {
			op := r.users[user]
			op.User, op.Desk = user, desk
			return op
		}))
	case "alarm": // CONDITION SEVERITY [line=LINE]
		r.s.RaiseAlarm(Alarm{Condition: a[0], Severity: Severity(slices.Index(severities, a[1])), Line: LineID(a.option("line"))})
	case "passed": // CONDITION
		r.s.ClearCondition(a[0])
	case "stop":
		r.s.Close()
	case "up", "down": // LINE [lsss|trunk]
		for _, link := range []*Link{r.lsss[a.line(0)], r.trunks[a.line(0)]} {
			if link == nil || (len(a) > 1 && a[1] != link.adapter.Name) {
				continue
			}
			if verb == "up" {
				link.Up()
			} else {
				link.Down("cut")
			}
		}
	case "full", "drained": // LINE: its text adapter has no room, or has again
		r.full[a.line(0)] = verb == "full"
	case "group": // NUMBER LINE... [ready]; with no line it is deleted
		group := Group{Ready: a.has("ready")}
		for i := 1; i < len(a) && a.line(i) != 0; i++ {
			group.Lines = append(group.Lines, a.line(i))
		}
		if r.directory.Groups[a.number(0)] = group; len(group.Lines) == 0 {
			delete(r.directory.Groups, a.number(0))
		}
		r.publishDirectory()
	case "cabs": // LINE UNIT FRONT REAR
		r.directory.Cabs[Unit{a.line(0), uint16(a.number(1))}] = Cabs{a.number(2), a.number(3)}
		r.publishDirectory()
	case "train-group": // LINE up|down|all GROUP
		r.directory.Groups[a.number(2)] = Group{Lines: []LineID{a.line(0)}}
		sets := map[TrainSet]Number{trainSets[a[1]]: a.number(2)}
		maps.Copy(sets, r.directory.TrainGroups[a.line(0)])
		r.directory.TrainGroups[a.line(0)] = sets
		r.publishDirectory()
	case "rights": // RADIO [roaming] [voice] [sds]
		r.directory.Rights[a.number(0)] = 0
		for name, right := range map[string]Rights{"roaming": MayRoam, "voice": MayCall, "sds": MayText} {
			if a.has(name) {
				r.directory.Rights[a.number(0)] |= right
			}
		}
		r.publishDirectory()

	case "call": // LINE FROM TO [half] [priority=N] [emergency]
		if a[0] == "desk" {
			return r.deskCommand("dispatch", a[1:])
		}
		err = r.place(a.line(0), CallRequest{
			From: a.number(1), To: a.number(2), HalfDuplex: a.has("half"), Priority: Priority(a.option("priority")), Emergency: a.has("emergency"),
		})
	case "ring": // LEG
		r.s.Ring(r.leg(a[0]))
	case "answer": // LEG...
		for _, name := range a {
			err = cmp.Or(err, r.s.Answer(r.leg(name)))
		}
	case "hangup": // LEG [REASON]
		r.s.Hangup(r.leg(a[0]), Reason(append(a, string(Normal))[1]))
	case "press": // LEG [talker=N] [priority=N] [emergency] [queue] [barge]
		_, err = r.s.Press(r.leg(a[0]), FloorRequest{
			Talker: a.option("talker"), Priority: Priority(a.option("priority")), Emergency: a.has("emergency"), Queue: a.has("queue"), BargeIn: a.has("barge"),
		})
	case "release": // LEG
		r.s.Release(r.leg(a[0]))
	case "speak": // LEG DURATION: audio arrives for so long
		r.speaking[r.leg(a[0])] = time.Now().Add(a.duration(1))

	case "send": // LINE FROM TO TEXT...; the text "status=N" makes it a status
		if a[0] == "desk" {
			return r.deskCommand("write", a[1:])
		}
		link, submission := r.lsss[a.line(0)], a.submission(3)
		if submission.From, submission.To, submission.WantsReceipts = a.number(1), a.number(2), true; submission.Status != nil {
			link, submission.WantsReceipts = r.trunks[a.line(0)], false
		}
		_, err = link.Send(submission)
	case "result": // LINE MESSAGE STATE
		r.lsss[a.line(0)].TextResult(a.id(1), DeliveryState(slices.Index(deliveryStates, a[2])), "")
	case "read": // DESK MESSAGE
		err = r.s.MarkRead(a.number(0), a.id(1))

	case "radio": // LINE NUMBER on|off|unknown
		r.lsss[a.line(0)].UpdateRadio(a.radio())
	case "radio-table": // LINE NUMBER on|off|unknown
		r.lsss[a.line(0)].AddRadioTable([]RadioReport{a.radio()})
	case "train": // LINE UNIT/SERVICE[/DIRECTION]
		r.lsss[a.line(0)].UpdateTrain(trainReport(a[1]))
	case "train-table": // LINE UNIT/SERVICE...
		var reports []TrainReport
		for _, word := range a[1:] {
			reports = append(reports, trainReport(word))
		}
		r.lsss[a.line(0)].SetTrainTable(reports)
	case "keyed": // LINE GROUP RADIO: call activity shows a key press
		r.lsss[a.line(0)].ReportActivity(Activity{Step: ActivityPressed, To: a.number(1), Operator: a.number(2)})
	case "reported-emergency": // LINE RADIO GROUP REFERENCE
		r.lsss[a.line(0)].ReportActivity(Activity{Kind: EmergencyActivity, From: a.number(1), To: a.number(2), Reference: [3]uint32{uint32(a.number(3))}})

	case "regrouped": // LINE RADIO GROUP [cancel] ok|failed
		r.lsss[a.line(0)].RegroupResult(a.number(1), a.number(2), a.has("cancel"), a.has("ok"), "")
	case "watch-started": // LINE DESK CONSOLE GROUP
		r.lsss[a.line(0)].WatchStarted(a.number(1), uint32(a.number(2)), []Number{a.number(3)})
	case "watch-refused": // LINE DESK CONSOLE
		r.lsss[a.line(0)].WatchRefused(a.number(1), uint32(a.number(2)), "no response")
	case "watched-group": // LINE DESK GROUP main|side|loaded|unloaded
		r.lsss[a.line(0)].WatchedGroupChanged(a.number(1), a.number(2), GroupUse(slices.Index(groupUses, a[3])))
	case "watches-ended": // LINE
		r.lsss[a.line(0)].WatchesEnded()

	case "show": // calls|trains|radios|hearing
		r.show(a[0])
	default:
		return r.deskCommand(verb, a)
	}
	return err
}

func (r *rig) printEvent(change Change) {
	switch c := change.(type) {
	case Call:
		if c.State == CallEnded {
			r.print("call %v ended, %s", c.ID, c.Reason)
		}
	case Message:
		var deliveries []string
		for _, d := range c.Deliveries {
			deliveries = append(deliveries, fmt.Sprint(when(d.Line != 0, "line %d", d.Line), when(d.Desk != 0, "desk %d", d.Desk), " ", deliveryStates[d.State]))
		}
		r.print("message %v: %s", c.ID, strings.Join(deliveries, ", "))
	case Incident:
		r.print("incident %v %s", c.ID, cmp.Or(when(c.Closed.IsZero(), "open"), "closed"))
	case Emergency:
		r.print("emergency %v of %d: %s", c.ID, c.From, cmp.Or(when(c.Over, "over"), when(c.AcknowledgedBy != "", "acknowledged by %s", c.AcknowledgedBy),
			when(!c.Escalated.IsZero(), "escalated"), "alerting"+when(c.Call != 0, ", call %v", c.Call)+when(c.Train != nil, ", in a train")))
	case Alarm:
		r.print("%s alarm %v, %s: %s%s", severities[c.Severity], c.ID, c.Condition, cmp.Or(when(c.Cleared.IsZero(), "active"), "cleared"),
			when(c.AcknowledgedBy != "", ", acknowledged by %s", c.AcknowledgedBy))
	case Patch:
		r.print("patch %d %s", c.Number, cmp.Or(when(c.Removed, "deleted"), fmt.Sprint("joins ", c.Groups)))
	case DynamicGroup:
		r.print("dynamic group %d: %s, radios %v, lines %v", c.Number, []string{"", "in use", "disbanding", "gone"}[c.State], c.Radios, c.Lines)
	case Regrouping:
		states := []string{"", "asked", "regrouped", "failed", "cancel asked", "cancelled", "cancel failed"}
		r.print("radio %d in %d: %s %s", c.Radio, c.Group, states[c.State], when(c.Detail != "", "(%s)", c.Detail))
	case ConsoleWatch:
		var groups []string
		for _, g := range c.Groups {
			groups = append(groups, fmt.Sprint(g.Number, "=", groupUses[g.Use]))
		}
		r.print("watch on console %d: %s %s", c.Console, []string{"", "waiting", "active", "ended"}[c.State], strings.Join(groups, " "))
	}
}

func (r *rig) show(what string) {
	state := r.s.Snapshot(map[string]Topics{"calls": CallTopic, "trains": TrainTopic, "radios": RadioTopic, "hearing": MonitorTopic}[what])
	for _, c := range state.Calls {
		var legs []LegID
		for _, p := range c.Parties {
			legs = append(legs, p.Leg)
		}
		text := fmt.Sprintf("call %v from %d to %d: %s %s", c.ID, c.From, c.To, r.nameAll(legs), when(c.Emergency, "(emergency)"))
		for _, u := range c.Unreached {
			text += fmt.Sprintf(" (line %d %s)", u.Line, u.Reason)
		}
		r.print("%s", text)
	}
	for _, h := range state.Hearing {
		r.print("group %d is heard on %v %s", h.Group, h.Heard, when(len(h.Missing) > 0, "and not on %v", h.Missing))
	}
	for _, t := range state.Trains {
		r.print("line %d: train %d/%s %s", t.Line, t.Unit, t.ServiceNumber, when(t.Stale, "stale"))
	}
	for _, radio := range state.Radios {
		r.print("line %d: radio %d %s %s", radio.Line, radio.Number, radioStates[radio.State], when(radio.Stale, "stale"))
	}
}
