package switching

import (
	"fmt"
	"slices"
	"time"
)

const (
	// A task is let go this long after its last news: once every team is back, or in any case.
	doneTaskLife = 24 * time.Hour
	taskLife     = 7 * 24 * time.Hour
)

// TaskStep is what a [FieldMessage] means for its task.
type TaskStep string

// The orders.
const (
	StepIssue    TaskStep = "issue"
	StepAssemble TaskStep = "assemble"
	StepDepart   TaskStep = "depart"
	StepChange   TaskStep = "change"
	StepQuery    TaskStep = "query"
)

// The reports. All but the last two are also stages of a team.
const (
	StepAssembled   TaskStep = "assembled"
	StepDeparted    TaskStep = "departed"
	StepHalted      TaskStep = "halted"
	StepArrived     TaskStep = "arrived"
	StepFinished    TaskStep = "finished"
	StepWithdrawing TaskStep = "withdrawing"
	StepBack        TaskStep = "back"
	StepProgress    TaskStep = "progress"
	StepReinforce   TaskStep = "reinforce"
)

// A lost report is resent after later ones, and must not take its team back to an earlier stage.
var stageRanks = map[TaskStep]int{StepAssembled: 1, StepDeparted: 2, StepHalted: 2, StepArrived: 3, StepFinished: 4, StepWithdrawing: 5, StepBack: 6}

// Task is a piece of work for some rescue teams.
type Task struct {
	ID       ID
	Number   string // as the teams know it
	Line     LineID
	Incident ID
	// Name is empty if only its teams' reports tell of it, because somebody in the field issued it.
	Name, Text string
	Places     []Place
	Issued     time.Time
	IssuedBy   string
	Updated    time.Time
	Teams      []Team
	// Over is true once the core has let go of it.
	Over bool
}

// Team is one terminal's part in a task.
type Team struct {
	Number Number
	// Stage is the furthest that it has reported since its last change of task, or [StepIssue].
	Stage TaskStep
	// Changed says that it has been told of a change since, and so may start again.
	Changed bool
	Steps   []TeamStep // the latest, oldest first
}

// TeamStep is an order or a report.
type TeamStep struct {
	FieldMessage ID
	Step         TaskStep
	Time         time.Time
	Text         string
	State        DeliveryState
}

type task struct {
	Task
	timer timer
}

// TaskFor returns the number of the newest task that a team has not come back from, or "".
func (s *Switch) TaskFor(team Number) (number string) {
	s.begin()
	defer s.finish()
	newest := ID(0)
	for _, t := range s.tasks {
		if at := t.placeOf(team); at >= 0 && t.Teams[at].Stage != StepBack && t.ID > newest {
			number, newest = t.Number, t.ID
		}
	}
	return number
}

// HasTask reports whether a task's number is in use. That lasts at least a day.
func (s *Switch) HasTask(number string) bool {
	s.begin()
	defer s.finish()
	return s.tasks[number] != nil
}

func (t Task) placeOf(team Number) int {
	return slices.IndexFunc(t.Teams, func(other Team) bool { return other.Number == team })
}

func (s *Switch) followTask(m FieldMessage) {
	if m.TaskNumber == "" || m.Step == "" {
		return
	}
	t := s.tasks[m.TaskNumber]
	if t == nil {
		t = &task{Task: Task{ID: s.newID(), Number: m.TaskNumber, Line: m.Line, Incident: s.incidentOver([]LineID{m.Line}), Issued: s.now}}
	}
	at := t.placeOf(m.Terminal)
	if (s.tasks[m.TaskNumber] == nil && len(s.tasks) >= maxTasks) || (at < 0 && len(t.Teams) >= maxTeamsInTask) {
		s.fault(m.Line, Overloaded, fmt.Sprintf("there is no room to follow %d in task %s", m.Terminal, m.TaskNumber))
		return
	}
	if t.Teams = slices.Clone(t.Teams); at < 0 {
		at, t.Teams = len(t.Teams), append(t.Teams, Team{Number: m.Terminal, Stage: StepIssue})
	}
	team := &t.Teams[at]
	switch rank, isStage := stageRanks[m.Step]; {
	case m.Step == StepIssue:
		t.Name, t.Text, t.Places, t.IssuedBy = m.TaskName, m.Text, m.Places, m.User
	case m.Step == StepChange:
		t.Text, t.Places, team.Changed = m.Text, m.Places, true
	case isStage && (team.Changed || rank >= stageRanks[team.Stage]):
		team.Stage, team.Changed = m.Step, false
	}
	kept := team.Steps[max(0, len(team.Steps)+1-maxTeamSteps):]
	team.Steps = append(slices.Clip(kept), TeamStep{m.ID, m.Step, s.now, fmt.Sprintf("%.*s", maxStepRunes, m.Text), m.State})
	s.taskChanged(t)
}

// followOrder shows in a task how far an order has got.
func (s *Switch) followOrder(m FieldMessage) {
	t := s.tasks[m.TaskNumber]
	if t == nil || t.placeOf(m.Terminal) < 0 {
		return
	}
	t.Teams = slices.Clone(t.Teams)
	team := &t.Teams[t.placeOf(m.Terminal)]
	if at := slices.IndexFunc(team.Steps, func(step TeamStep) bool { return step.FieldMessage == m.ID }); at >= 0 {
		team.Steps = slices.Clone(team.Steps)
		team.Steps[at].State = m.State
		s.taskChanged(t)
	}
}

func (s *Switch) taskChanged(t *task) {
	t.Updated = s.now
	s.holdTask(t)
	s.record(t.Task)
}

func (s *Switch) holdTask(t *task) {
	life := doneTaskLife
	if slices.ContainsFunc(t.Teams, func(team Team) bool { return team.Stage != StepBack }) {
		life = taskLife
	}
	t.timer.owner, s.tasks[t.Number] = t, t
	s.timers.set(&t.timer, s.atMost(t.Updated.Add(life), life))
}

func (t *task) wake(s *Switch) {
	t.Over = true
	delete(s.tasks, t.Number)
	s.record(t.Task)
}
