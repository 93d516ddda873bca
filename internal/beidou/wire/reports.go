package wire

import "time"

// Assembled reports that a team has gathered (table 35).
type Assembled Assemble

func (m *Assembled) layout(c *coder) { (*Assemble)(m).layout(c) }

// Departing reports when a team sets out (table 36).
type Departing struct {
	Task TaskID
	Time time.Time
}

func (m *Departing) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
}

// Halted reports a stop on the way (table 37).
type Halted struct {
	Task     TaskID
	Place    Place
	Time     time.Time
	LongRest bool
}

func (m *Halted) layout(c *coder) {
	c.task(&m.Task)
	c.place("place", &m.Place)
	c.time("time", &m.Time)
	c.flag("long_rest", &m.LongRest)
}

// Arrived reports that a team has reached its place (table 38).
type Arrived Assemble

func (m *Arrived) layout(c *coder) { (*Assemble)(m).layout(c) }

// EnvironmentQuery asks for an Environment notice about a circle (table 39).
type EnvironmentQuery struct {
	Task     TaskID
	Category Category
	Area     Area
}

func (m *EnvironmentQuery) layout(c *coder) {
	c.task(&m.Task)
	enumeration(c, "category", categories, &m.Category)
	c.circle(&m.Area)
}

// DisasterReport describes damage at a place (table 40).
type DisasterReport struct {
	Task     TaskID
	Disaster Disaster
	Place    Place
	Text     string
}

func (m *DisasterReport) layout(c *coder) {
	c.task(&m.Task)
	enumeration(c, "disaster", disasters, &m.Disaster)
	c.place("place", &m.Place)
	c.text("text", &m.Text)
}

// ProgressReport tells how a task stands (table 41).
type ProgressReport struct {
	Task TaskID
	Time time.Time
	Text string
}

func (m *ProgressReport) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
	c.text("text", &m.Text)
}

// Emergency is a team's call for help (table 42).
type Emergency struct {
	Task  TaskID
	Place Place
	Text  string
}

func (m *Emergency) layout(c *coder) {
	c.task(&m.Task)
	c.place("place", &m.Place)
	c.text("text", &m.Text)
}

// ReinforcementRequest asks for help at a place by a time (table 43).
type ReinforcementRequest Assemble

func (m *ReinforcementRequest) layout(c *coder) { (*Assemble)(m).layout(c) }

// Coordination asks for people or supplies on the scene (table 44).
type Coordination TaskMessage

func (m *Coordination) layout(c *coder) { (*TaskMessage)(m).layout(c) }

// Finished reports the end of a task (table 45).
type Finished struct {
	Task                      TaskID
	Time                      time.Time
	Outcome, Teams, Equipment string
}

func (m *Finished) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
	c.countedText("outcome", 8, 0, &m.Outcome)
	c.countedText("teams", 8, 0, &m.Teams)
	c.countedText("equipment", 8, 0, &m.Equipment)
}

// Withdrawing reports when a team leaves the scene (table 46).
type Withdrawing ProgressReport

func (m *Withdrawing) layout(c *coder) { (*ProgressReport)(m).layout(c) }

// BackAtBase reports a team's return (table 47).
type BackAtBase Assemble

func (m *BackAtBase) layout(c *coder) { (*Assemble)(m).layout(c) }

// RouteRequest asks for a Route (table 48).
type RouteRequest struct {
	Task      TaskID
	Start     Place
	Via       []Place
	End       Place
	Traveller Traveller
	Text      string
}

func (m *RouteRequest) layout(c *coder) {
	c.task(&m.Task)
	c.place("start", &m.Start)
	list(c, "via", 3, 0, &m.Via, (*coder).place)
	c.place("end", &m.End)
	enumeration(c, "traveller", travellers, &m.Traveller)
	c.text("text", &m.Text)
}
