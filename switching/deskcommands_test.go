package switching

import (
	"slices"
	"strings"
)

var trainSets = map[string]TrainSet{"up": UpTrains, "down": DownTrains, "all": AllTrains}

// numbers reads a list such as 1,2,3.
func (a args) numbers(i int) (list []Number) {
	for item := range strings.SplitSeq(a[i], ",") {
		if n := (args{item}).number(0); n != 0 {
			list = append(list, n)
		}
	}
	return list
}

// targets reads a list such as 1000001,service:10100@1,unit:7,up:1.
func (a args) targets(i int) (targets []Target) {
	for item := range strings.SplitSeq(a[i], ",") {
		parts := args(append(strings.FieldsFunc(item, func(r rune) bool { return r == ':' || r == '@' }), "", ""))
		switch parts[0] {
		case "service":
			targets = append(targets, Target{ServiceNumber: parts[1], Line: parts.line(2)})
		case "unit":
			targets = append(targets, Target{Unit: uint16(parts.number(1)), Line: parts.line(2)})
		default:
			targets = append(targets, Target{Number: parts.number(0), Trains: trainSets[parts[0]], Line: parts.line(1)})
		}
	}
	return targets
}

func (a args) submission(i int) Submission {
	if strings.HasPrefix(a[i], "status=") {
		return Submission{Status: new(uint16(a.option("status")))}
	}
	return Submission{Text: strings.Join(a[i:], " ")}
}

// scope reads an option such as hear=1,8000001, in which a small number is a line.
func (a args) scope(name string) *Scope {
	i := slices.IndexFunc(a, func(word string) bool { return strings.HasPrefix(word, name+"=") })
	if i < 0 {
		return nil
	}
	scope := &Scope{}
	for _, n := range (args{strings.TrimPrefix(a[i], name+"=")}).numbers(0) {
		if n < 256 {
			scope.Lines = append(scope.Lines, LineID(n))
		} else {
			scope.Groups = append(scope.Groups, n)
		}
	}
	return scope
}

func (r *rig) operator(user string, desk Number) Operator {
	op := r.users[user]
	op.User, op.Desk = user, desk
	return op
}

// deskCommand runs what a user does. The first argument is the desk, whose user is "ann" if it is unattended.
func (r *rig) deskCommand(verb string, a args) (err error) {
	op := r.operator("ann", a.number(0))
	if d := r.s.desks[op.Desk]; d != nil {
		op = r.operator(d.User, op.Desk)
	}
	var left []Missed
	switch verb {
	case "user": // NAME [supervisor] [see=SCOPE] [hear=SCOPE] [command=SCOPE]
		r.users[a[0]] = Operator{Supervisor: a.has("supervisor"), Access: Access{a.scope("see"), a.scope("hear"), a.scope("command")}}
		r.s.UpdateOperator(r.operator(a[0], 0))
	case "attend": // DESK USER
		err = r.s.Attend(r.operator(a[1], op.Desk))
	case "leave": // DESK
		r.s.Leave(op.Desk)
	case "open": // DESK LINES
		_, err = r.s.OpenIncident(op, "flood", (args{"lines=" + a[1]}).scope("lines").Lines)
	case "close": // DESK INCIDENT
		_, _, err = r.s.CloseIncident(op, a.id(1))
	case "acknowledge": // DESK EMERGENCY
		_, err = r.s.AcknowledgeEmergency(op, a.id(1))
	case "acknowledge-alarm": // DESK ALARM [clear]
		_, err = r.s.AcknowledgeAlarm(op, a.id(1), a.has("clear"))
	case "dispatch": // DESK TARGETS [half] [broadcast] [priority=N] [emergency]
		_, left, err = r.s.DispatchCall(op, DispatchRequest{
			Targets: a.targets(1), HalfDuplex: a.has("half"), Broadcast: a.has("broadcast"),
			Priority: Priority(a.option("priority")), Emergency: a.has("emergency"),
		})
	case "talk": // DESK GROUPS [queue] [barge]
		var floors []DeskFloor
		floors, left, err = r.s.Talk(op, nil, a.numbers(1), FloorRequest{Queue: a.has("queue"), BargeIn: a.has("barge")})
		for _, floor := range floors {
			if len(floor.Unconfirmed) > 0 {
				r.print("unconfirmed on lines %v", floor.Unconfirmed)
			}
		}
	case "write": // DESK TARGETS TEXT...
		_, left, err = r.s.DispatchMessage(op, a.targets(1), a.submission(2))
	case "monitor": // DESK GROUPS
		_, err = r.s.Monitor(op, a.numbers(1), nil)
	case "unmonitor": // DESK GROUPS
		_, err = r.s.Monitor(op, nil, a.numbers(1))
	case "patch": // DESK GROUPS
		_, left, err = r.s.CreatePatch(op, "", a.numbers(1))
	case "unpatch": // DESK PATCH
		_, err = r.s.DeletePatch(op, a.number(1))
	case "regroup": // DESK GROUP|new ADD|- [REMOVE]
		_, left, err = r.s.Regroup(op, a.number(1), "", a.numbers(2), append(a, "").numbers(3))
	case "disband": // DESK GROUP [force]
		_, err = r.s.DeleteDynamicGroup(op, a.number(1), a.has("force"))
	case "watch": // DESK LINE CONSOLE
		_, err = r.s.WatchConsole(op, a.line(1), uint32(a.number(2)))
	case "unwatch": // DESK LINE
		err = r.s.StopWatchingConsole(op.Desk, a.line(1))
	default:
		r.t.Fatalf("there is no command %q", verb)
	}
	for _, m := range left {
		r.print("missed %s, %s: %s", m.Who, m.Reason, m.Detail)
	}
	return err
}
