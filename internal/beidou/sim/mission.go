package sim

import (
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// stage is what a team does next.
type stage uint8

const (
	assemble stage = iota
	depart
	travel
	work
	finish
	withdraw
	returnToBase
)

var progressOf = map[stage]string{
	assemble: "正在集结", depart: "集结完毕", travel: "正在赶往现场", work: "已到现场，正在处置",
	finish: "处置即将完成", withdraw: "任务已结束", returnToBase: "正在回撤",
}

type mission struct {
	task     wire.TaskID
	stage    stage
	path     []wire.Place // the steps still to take
	halted   bool
	lastMove time.Time
}

// takeOrder returns true if the team accepts the order. A new task replaces the one in hand.
func (t *Team) takeOrder(now time.Time, message wire.Message) bool {
	task, _ := wire.TaskOf(message)
	current := t.mission != nil && t.mission.task == task
	switch m := message.(type) {
	case *wire.Task:
		t.mission = &mission{task: task, path: t.pathThrough(m.Places)}
	case *wire.Assemble:
		if m.Place.Known() {
			t.place = m.Place
		}
		if current && t.mission.stage == assemble {
			t.mission.stage = depart
		}
		t.report(t.Platform, &wire.Assembled{Task: task, Time: now, Place: t.place, Text: "全员到齐"}, true)
	case *wire.Depart:
		if !current || t.mission.stage < travel {
			t.mission = &mission{task: task, stage: depart, path: t.pathThrough([]wire.Place{m.Place})}
		}
	case *wire.TaskChange:
		return current && t.redirect(m.Places)
	case *wire.Route:
		return current && t.mission.stage <= travel && t.redirect(m.Places)
	case *wire.JointAction:
		return t.mission != nil && t.within(m.Audience) && t.takeAction(now, m.Action)
	case *wire.ProgressQuery:
		text := "当前无此任务"
		if current {
			text = progressOf[t.mission.stage]
		}
		t.report(t.Platform, &wire.ProgressReport{Task: task, Time: now, Text: text}, true)
		return false
	default:
		return false
	}
	return true
}

func (t *Team) redirect(places []wire.Place) bool {
	t.mission.path, t.mission.stage = t.pathThrough(places), min(t.mission.stage, travel)
	return true
}

func (t *Team) takeAction(now time.Time, action wire.Action) bool {
	m := t.mission
	m.halted = action == wire.StopRescue || action == wire.RestInPlace
	if m.halted {
		t.report(t.Platform, &wire.Halted{Task: m.task, Place: t.place, Time: now, LongRest: action == wire.StopRescue}, true)
	} else if action == wire.WithdrawFromRescue {
		m.stage = max(m.stage, withdraw)
	}
	return true
}

// pathThrough shares the team's steps among the places.
func (t *Team) pathThrough(places []wire.Place) (path []wire.Place) {
	from, steps := t.place, max(1, t.Steps/len(places))
	for _, to := range places {
		if !to.Known() {
			continue
		}
		for i := 1; i < steps && from.Known(); i++ {
			between := func(a, b wire.Measure) float64 { return a.Value + (b.Value-a.Value)*float64(i)/float64(steps) }
			path = append(path, wire.At(between(from.Lon, to.Lon), between(from.Lat, to.Lat)))
		}
		path, from = append(path, to), to
	}
	return path
}

// advance is called only when the last report has its receipt or was given up, so they arrive in order.
func (t *Team) advance(now time.Time) {
	m := t.mission
	if m == nil || m.halted || now.Sub(m.lastMove) < t.Pace {
		return
	}
	m.lastMove = now
	if m.stage == travel && len(m.path) > 0 {
		t.place, m.path = m.path[0], m.path[1:]
		t.report(t.Platform, t.track(now), false)
		return
	}
	var report wire.Message
	switch m.stage {
	case assemble:
		report = &wire.Assembled{Task: m.task, Time: now, Place: t.place, Text: "全员到齐"}
	case depart:
		report = &wire.Departing{Task: m.task, Time: now}
	case travel:
		report = &wire.Arrived{Task: m.task, Time: now, Place: t.place, Text: "已到达现场"}
	case work:
		report = &wire.ProgressReport{Task: m.task, Time: now, Text: progressOf[work]}
	case finish:
		report = &wire.Finished{Task: m.task, Time: now, Outcome: "险情已排除", Teams: "1队12人", Equipment: "水泵2台"}
	case withdraw:
		report = &wire.Withdrawing{Task: m.task, Time: now, Text: "全员撤离"}
	case returnToBase:
		t.place, t.mission = t.Base, nil
		report = &wire.BackAtBase{Task: m.task, Time: now, Place: t.place, Text: "人员装备齐全"}
	}
	m.stage++
	t.report(t.Platform, report, true)
}
