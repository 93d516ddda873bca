package wire

import "time"

// Task issues a task, to be done at its places in order (table 26).
type Task struct {
	Task   TaskID
	Name   string
	Places []Place
	Text   string
}

func (m *Task) layout(c *coder) {
	c.task(&m.Task)
	c.countedText("name", 8, 1, &m.Name)
	list(c, "places", 4, 1, &m.Places, (*coder).place)
	c.text("text", &m.Text)
}

// Assemble orders a team to gather (table 27). Several reports have the same fields.
type Assemble struct {
	Task  TaskID
	Time  time.Time
	Place Place
	Text  string
}

func (m *Assemble) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
	c.place("place", &m.Place)
	c.text("text", &m.Text)
}

// Depart orders a team to set out for a place (table 28).
type Depart struct {
	Task           TaskID
	Depart, Arrive time.Time
	Place          Place
}

func (m *Depart) layout(c *coder) {
	c.task(&m.Task)
	c.time("depart", &m.Depart)
	c.time("arrive", &m.Arrive)
	c.place("place", &m.Place)
}

// TaskChange replaces a task's places and text (table 29).
type TaskChange struct {
	Task   TaskID
	Places []Place
	Text   string
}

func (m *TaskChange) layout(c *coder) {
	c.task(&m.Task)
	list(c, "places", 4, 1, &m.Places, (*coder).place)
	c.text("text", &m.Text)
}

// Environment is a notice about a circle (table 30). Its Category selects Disaster, Weather or Text.
type Environment struct {
	Task       TaskID
	Category   Category
	Disaster   Disaster
	Start, End time.Time
	Weather    Weather
	Area       Area
	Text       string
}

func (m *Environment) layout(c *coder) {
	c.task(&m.Task)
	if c.blank {
		m.Category = WeatherCategory // the form with the most to fill in
	}
	enumeration(c, "category", categories, &m.Category)
	if m.Category == DisasterCategory {
		enumeration(c, "disaster", disasters, &m.Disaster)
	}
	c.time("start", &m.Start)
	c.time("end", &m.End)
	if m.Category == WeatherCategory {
		c.object("weather", func() { m.Weather.fields(c) })
	}
	c.circle(&m.Area)
	if m.Category >= WaterCategory && m.Category <= OtherCategory {
		c.text("text", &m.Text)
	}
}

// Weather is a forecast.
type Weather struct {
	Kind       Phenomenon
	Low, High  Measure // °C
	Pressure   Measure // hPa
	Humidity   Measure // per cent
	WindFrom   Wind
	WindForce  Measure
	Visibility Measure // km
	Rain       Measure // mm
	FeelsLike  Measure // °C
}

func (w *Weather) fields(c *coder) {
	enumeration(c, "kind", phenomena, &w.Kind)
	c.measure("low", temperature, &w.Low)
	c.measure("high", temperature, &w.High)
	c.measure("pressure", pressure, &w.Pressure)
	c.measure("humidity", humidity, &w.Humidity)
	enumeration(c, "wind_from", winds, &w.WindFrom)
	c.measure("wind_force", windForce, &w.WindForce)
	c.measure("visibility", visibility, &w.Visibility)
	c.measure("rain", rainfall, &w.Rain)
	c.measure("feels_like", temperature, &w.FeelsLike)
}

// ProgressQuery asks for a progress report (table 31).
type ProgressQuery struct{ Task TaskID }

func (m *ProgressQuery) layout(c *coder) { c.task(&m.Task) }

// ProgressNotice tells teams how a task stands (table 32).
type ProgressNotice struct {
	Task TaskID
	Time time.Time
	Audience
	Text string
}

func (m *ProgressNotice) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
	m.fields(c, true, 0)
	c.text("text", &m.Text)
}

// JointAction orders everyone in its audience to act at one time (table 33).
type JointAction struct {
	Task TaskID
	Time time.Time
	Audience
	Action Action
	Text   string
}

func (m *JointAction) layout(c *coder) {
	c.task(&m.Task)
	c.time("time", &m.Time)
	m.fields(c, true, 0)
	enumeration(c, "action", actions, &m.Action)
	c.text("text", &m.Text)
}

// Route is a path to follow (table 34).
type Route struct {
	Task   TaskID
	Places []Place
}

func (m *Route) layout(c *coder) {
	c.task(&m.Task)
	list(c, "places", 5, 1, &m.Places, (*coder).place)
}

// TaskMessage is free text, in either direction (table 49).
type TaskMessage struct {
	Task TaskID
	Text string
}

func (m *TaskMessage) layout(c *coder) {
	c.task(&m.Task)
	c.text("text", &m.Text)
}
