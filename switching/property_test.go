package switching

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

// checkInvariants compares what the adapters and the router were told with the core's own state.
func (r *rig) checkInvariants() {
	r.t.Helper()
	r.s.begin()
	defer r.s.finish()
	talkers, heard := map[*call]int{}, map[*call]int{}
	for id, l := range r.s.legs {
		if !r.live[id] || !slices.Contains(l.call.legs, l) {
			r.t.Errorf("leg %s has ended, but the core still has it", r.names[id])
		}
		if l.group != 0 && (r.s.groups[l.group] != l.call && l.line != nil) {
			r.t.Errorf("leg %s is not in the call of its group", r.names[id])
		}
		if l.desk != nil && l.call.hasGroups() && l.call.legOf(l.desk) != l {
			r.t.Errorf("desk %d is in one call twice", l.number)
		}
		if l.desk != nil && r.talking[id] && r.s.checkTalk(l) != nil {
			r.t.Errorf("leg %s talks, though %v", r.names[id], r.s.checkTalk(l))
		}
		if l.desk != nil && l.call.hasGroups() && !l.joined && !slices.ContainsFunc(l.call.Groups, func(n Number) bool { return r.s.mayHear(l.desk.Operator, n) }) {
			r.t.Errorf("leg %s monitors what it may not hear", r.names[id])
		}
		holder := l.call.floor.holder
		if holds := holder != nil && holder.leg == l; holds != r.talking[id] {
			r.t.Errorf("leg %s holds the floor: %v; but believes: %v", r.names[id], holds, r.talking[id])
		}
		if r.talking[id] {
			talkers[l.call]++
		}
	}
	for from, path := range r.paths {
		l := r.s.legs[from]
		if l == nil || (l.call.HalfDuplex && !r.talking[from]) {
			r.t.Errorf("leg %s is heard without the floor", r.names[from])
			continue
		}
		heard[l.call]++
		for _, to := range path.To {
			if listener := r.s.legs[to]; listener == nil || listener.call != l.call || to == from {
				r.t.Errorf("leg %s is heard by %s, which is not another leg of its call", r.names[from], r.names[to])
			}
		}
		if len(path.To) != len(l.call.legs)-1 {
			r.t.Errorf("leg %s is not heard by everybody in its call", r.names[from])
		}
	}
	for c, count := range talkers {
		if count > 1 || heard[c] != 1 {
			r.t.Errorf("call %v has %d floor holders and %d paths", c.ID, count, heard[c])
		}
	}
	sets := r.s.patchedSets()
	for group, c := range r.s.groups {
		if want := sets[group]; (want != nil || len(c.Groups) > 1) && !slices.Equal(c.Groups, want) && !r.s.closed {
			r.t.Errorf("group %d shares a call with %v, and is patched to %v", group, c.Groups, want)
		}
	}
	for _, l := range r.s.lines {
		if l.Channels > 0 && len(l.legs) > l.Channels {
			r.t.Errorf("%v has %d legs on %d channels", l, len(l.legs), l.Channels)
		}
	}
}

// leftovers names everything that the core or its adapters still hold.
func (r *rig) leftovers() (held []string) {
	r.s.begin()
	defer r.s.finish()
	sizes := map[string]int{
		"calls": len(r.s.calls), "groups": len(r.s.groups), "legs": len(r.s.legs), "timers": len(r.s.timers), "desks": len(r.s.desks),
		"messages": len(r.s.messages) + len(r.s.settled) + len(r.s.deskOutbox), "entries in the store": len(r.stored),
		"patches and dynamic groups": len(r.s.patches) + len(r.s.dynamicGroups) + len(r.s.regroupings), "hearing": len(r.s.hearing),
		"emergencies": len(r.s.emergencies), "adapters' legs": len(r.live), "paths": len(r.paths),
	}
	for _, l := range r.s.lines {
		sizes["in the queues of "+l.String()] = len(l.legs)
		for _, o := range []*outbox{l.texts, l.statuses} {
			sizes["in the queues of "+l.String()] += len(o.held) + len(o.inFlight) + len(o.receipts)
		}
	}
	for name, size := range sizes {
		if size > 0 {
			held = append(held, fmt.Sprint(size, " ", name))
		}
	}
	return held
}

var (
	someRadios = []string{"1000001", "1000002", "2000001", "3000001", "3000002", "4000001"}
	someGroups = []string{"8000001", "8000002", "8000003"}
	someDesks  = []string{"9000001", "9000002"}
)

func (r *rig) randomCommand(random *rand.Rand) string {
	pick := func(words ...string) string { return words[random.IntN(len(words))] }
	leg := ""
	if live := inOrder(r.s.legs); len(live) > 0 {
		leg = r.names[live[random.IntN(len(live))].id]
	}
	line, radio, group, desk := pick("1", "2", "3"), pick(someRadios...), pick(someGroups...), pick(someDesks...)
	origin := pick(line+" "+radio, line+" "+radio, "desk "+desk)
	to := pick(group, group, pick(someRadios...), pick(someDesks...), "9000100")
	rank := pick("", "", "priority=3", "priority=9", "emergency")
	message := fmt.Sprint(r.s.lastMessage - ID(random.IntN(3)))
	anyTime := []string{
		"call " + origin + " " + to + " " + pick("", "half") + " " + rank,
		"call " + origin + " " + to + " " + pick("", "half") + " " + rank,
		"wait " + pick("100ms", "1s", "5s", "20s"),
		pick("up ", "up ", "down ") + line + " " + pick("", "lsss", "trunk"),
		pick("attend "+desk+" "+pick("ann", "bo"), "attend "+desk+" ann", "leave "+desk),
		pick("group "+group+" "+pick("1 2 3", "1 2 3", "2 3 4", "3", "")+" "+pick("", "ready"), "rights "+radio+" "+pick("", "roaming voice sds")),
		pick("send "+origin+" "+to+" hello", "result "+line+" "+message+" "+pick("failed", "accepted", "delivered", "read"), "read "+desk+" "+message),
		pick("radio "+line+" "+radio+" "+pick("on", "off"), pick("full ", "drained ", "drained ")+line, "keyed "+line+" "+group+" "+radio),
	}
	dynamic, other := pick("9001001", "9001002", "9001003"), fmt.Sprint(r.s.lastOther-ID(random.IntN(3)))
	groups := group + "," + pick(pick(someGroups...), dynamic)
	anyTime = append(anyTime,
		pick("patch "+desk+" "+groups, "unpatch "+desk+" "+dynamic, pick("monitor ", "unmonitor ")+desk+" "+groups),
		pick("talk "+desk+" "+groups+" "+pick("", "queue", "barge"), "dispatch "+desk+" "+pick(groups, dynamic, radio+","+pick(someRadios...))+" "+pick("", "broadcast")),
		pick("regroup "+desk+" "+pick("new", dynamic)+" "+radio+",1000001", "disband "+desk+" "+dynamic,
			"regrouped "+line+" "+radio+" "+dynamic+" "+pick("", "cancel")+" "+pick("ok", "ok", "failed"), "regrouped 1 1000001 "+dynamic+" ok"),
		pick("open "+desk+" "+pick("1,2,3,4", "1,2,3,4", "1,2"), "close "+desk+" "+other, "acknowledge "+desk+" "+other,
			"user "+pick("ann", "bo")+" "+pick("", "", "supervisor", "hear=1", "command=2,3", "see=8000001"), "reported-emergency "+line+" "+radio+" "+group+" 7"),
	)
	if leg == "" || random.IntN(2) == 0 {
		return pick(anyTime...)
	}
	return pick("answer "+leg, "answer "+leg, "ring "+leg, "release "+leg, "speak "+leg+" 10s", "hangup "+leg+" "+pick("normal", "busy", "lost"),
		"press "+leg+" "+rank+" "+pick("", "queue")+" "+pick("", "talker="+radio), "press "+leg+" "+rank+" queue")
}

// exercise drives a core at random, and returns the transcript.
func exercise(t *testing.T, seed uint64) (transcript []string) {
	synctest.Test(t, func(t *testing.T) {
		r, random := newRig(t, seed%2 == 0), rand.New(rand.NewPCG(seed, 0))
		step := func(command string) {
			r.do(strings.Fields(command))
			r.checkInvariants()
			transcript, r.output = append(append(transcript, command), r.output...), nil
			if t.Failed() {
				t.Fatalf("seed %d, after:\n%s", seed, strings.Join(transcript[max(0, len(transcript)-60):], "\n"))
			}
		}
		for _, command := range []string{"up 1", "up 2", "up 3", "group 8000001 1 2 3", "group 8000002 2 3", "attend 9000001 ann", "open 9000001 1,2,3,4"} {
			step(command)
		}
		for range 500 {
			step(r.randomCommand(random))
		}
		for _, group := range someGroups {
			step("group " + group + " 1 2 3") // no longer ready
		}
		for _, d := range inOrder(r.s.desks) {
			for range d.attending {
				step(fmt.Sprint("leave ", d.Desk))
			}
		}
		step("wait 10s")
		step("user ann")
		for _, change := range r.s.Snapshot(AllTopics).Changes() {
			switch c := change.(type) {
			case Incident:
				step(fmt.Sprint("close 9000003 ", c.ID))
			case Emergency:
				step(fmt.Sprint("acknowledge 9000003 ", c.ID))
			case Patch:
				step(fmt.Sprint("unpatch 9000003 ", c.Number))
			case DynamicGroup:
				step(fmt.Sprint("disband 9000003 ", c.Number, " force"))
			case MonitorList:
				step(fmt.Sprint("unmonitor ", c.Desk, " ", strings.ReplaceAll(strings.Trim(fmt.Sprint(c.Groups), "[]"), " ", ",")))
			}
		}
		for len(r.s.legs) > 0 {
			step("hangup " + r.names[inOrder(r.s.legs)[0].id])
		}
		for _, line := range []string{"1", "2", "3"} {
			step("drained " + line)
		}
		step("wait 3h")
		if held := r.leftovers(); len(held) > 0 {
			t.Fatalf("seed %d leaves %v", seed, held)
		}
	})
	return transcript
}

func TestOneFloorHolderAndNothingLeftOver(t *testing.T) {
	var all strings.Builder
	for seed := range uint64(150) {
		all.WriteString(strings.Join(exercise(t, seed), "\n"))
	}
	// The property is worth nothing unless the runs reach the hard cases.
	for _, effect := range []string{"floor revoked, preempted", "ended, preempted", "queued at 2", "queue_full", "ended, replaced", "talker_silent", "expired",
		"floor revoked, patched", "receive_only", "no_incident", "escalated", "regrouped", "ended, no_right"} {
		if !strings.Contains(all.String(), effect) {
			t.Errorf("no run had the effect %q", effect)
		}
	}
}

func TestSameInputGivesSameEffects(t *testing.T) {
	for seed := range uint64(20) {
		if !slices.Equal(exercise(t, seed), exercise(t, seed)) {
			t.Errorf("seed %d gave two transcripts", seed)
		}
	}
}
