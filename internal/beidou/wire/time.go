package wire

import (
	"fmt"
	"time"
)

// Beijing is the zone of every time in a frame (7.1.8).
var Beijing = time.FixedZone("UTC+8", 8*60*60)

const firstYear, lastYear = 2016, 2271

// Date is a day in Beijing. The zero Date is absent.
type Date struct {
	Year  int
	Month time.Month
	Day   int
}

// DateOf returns the day that it is in Beijing at the given time.
func DateOf(t time.Time) (d Date) {
	d.Year, d.Month, d.Day = t.In(Beijing).Date()
	return d
}

func (d Date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d.Year, int(d.Month), d.Day) }

func (d Date) at(hour, minute, second int) time.Time {
	return time.Date(d.Year, d.Month, d.Day, hour, minute, second, 0, Beijing)
}

func (d Date) valid() bool {
	return d.Year >= firstYear && d.Year <= lastYear && DateOf(d.at(0, 0, 0)) == d
}

// TaskID names a task by its day and its number on that day; number 0 is no task in particular (7.1.10).
type TaskID struct {
	Date   Date
	Number uint8
}

func (t TaskID) String() string { return fmt.Sprintf("%s/%d", t.Date, t.Number) }

func (c *coder) task(v *TaskID) {
	if c.mode == fromJSON && !c.given("task") {
		return
	}
	c.object("task", func() {
		c.date("date", &v.Date)
		number(c, "number", 8, &v.Number)
	})
}

func (c *coder) date(name string, v *Date) {
	switch c.mode {
	case fromBits:
		raw := int(c.raw(name, 17, 0))
		if d := (Date{firstYear + raw>>9, time.Month(raw >> 5 & 15), raw & 31}); d.valid() {
			*v = d
		}
	case toBits:
		var raw int
		if v.valid() {
			raw = (v.Year-firstYear)<<9 | int(v.Month)<<5 | v.Day
		} else if *v != (Date{}) {
			c.fail("%s is on %s, which is not a day of %d to %d", name, *v, firstYear, lastYear)
		}
		c.raw(name, 17, uint64(raw))
	default:
		if c.present(name, *v != Date{}) {
			if t := c.timeText(name, v.at(0, 0, 0), time.DateOnly, "a date such as 2026-12-01"); c.reading() {
				*v = DateOf(t)
			}
		}
	}
}

// time binds a time to the second. The zero time is absent.
func (c *coder) time(name string, v *time.Time) {
	if !c.binary() {
		if c.present(name, !v.IsZero()) {
			if t := c.timeText(name, *v, time.RFC3339, "a time such as 2026-12-01T07:48:30+08:00"); c.reading() {
				*v = t
			}
		}
		return
	}
	var day Date
	var hour, minute, second int
	if !v.IsZero() {
		day = DateOf(*v)
		hour, minute, second = v.In(Beijing).Clock()
	}
	c.date(name, &day)
	raw := int(c.raw(name, 17, uint64(hour<<12|minute<<6|second)))
	hour, minute, second = raw>>12, raw>>6&63, raw&63
	if c.reading() && day != (Date{}) && hour < 24 && minute < 60 && second < 60 {
		*v = day.at(hour, minute, second)
	}
}

func (c *coder) timeText(name string, t time.Time, format, expected string) time.Time {
	text := t.In(Beijing).Format(format)
	c.member(name, &text, expected)
	t, err := time.ParseInLocation(format, text, Beijing)
	if err != nil {
		c.fail("%s must be %s, not %.40q", name, expected, text)
	}
	return t.In(Beijing).Truncate(time.Second)
}
