// Package filename reads the time and the numbers out of the name of a recorder's file.
package filename

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const number = `[0-9]{1,32}`

var fields = map[string]string{
	"year": `[0-9]{4}`, "yy": `[0-9]{2}`, "month": `[0-9]{2}`, "day": `[0-9]{2}`,
	"hour": `[0-9]{2}`, "minute": `[0-9]{2}`, "second": `[0-9]{2}`, "millisecond": `[0-9]{3}`, "unix": `[0-9]{10}`,
	"caller": number, "callee": number, "group": number,
}

var token = regexp.MustCompile(`\{[^{}]*\}|[{}*]|[^{}*]+`)

// Pattern is a form of name, such as "{year}{month}{day}/{hour}{minute}{second}_{caller}_*.wav".
type Pattern struct{ form *regexp.Regexp }

// Facts are what a name says. A number that it does not give is empty.
type Facts struct {
	Start                 time.Time
	Caller, Callee, Group string
}

// Compile checks a pattern.
func Compile(text string) (Pattern, error) {
	expression := `(?i)(?:^|/)`
	for _, part := range token.FindAllString(text, -1) {
		switch name := strings.Trim(part, "{}"); {
		case part == "*":
			expression += `[^/]*?`
		case part == name:
			expression += regexp.QuoteMeta(part)
		case fields[name] == "":
			return Pattern{}, fmt.Errorf("%q is not one of {year}, {yy}, {month}, {day}, {hour}, {minute}, {second}, {millisecond}, {unix}, {caller}, {callee}, {group}", part)
		default:
			expression += fmt.Sprintf("(?P<%s>%s)", name, fields[name])
		}
	}
	form, err := regexp.Compile(expression + `$`)
	if err != nil {
		return Pattern{}, err
	}
	has := func(name string) bool { return slices.Contains(form.SubexpNames(), name) }
	hasCalendar := (has("year") || has("yy")) && has("month") && has("day") && has("hour") && has("minute")
	switch {
	case strings.Contains(text, `\`) || strings.HasPrefix(text, "/"):
		return Pattern{}, errors.New("must be a name within the folder, with / after each subfolder")
	case !hasCalendar && !has("unix"):
		return Pattern{}, errors.New("needs {year} or {yy}, {month}, {day}, {hour} and {minute}, or else {unix}")
	}
	return Pattern{form}, nil
}

// ErrNoMatch is for a name of another form.
var ErrNoMatch = errors.New("its name matches no pattern")

// Read matches the end of a path that has forward slashes. Of a field that is there twice, the last counts.
func (p Pattern) Read(path string, zone *time.Location) (Facts, error) {
	match := p.form.FindStringSubmatch(path)
	if match == nil {
		return Facts{}, ErrNoMatch
	}
	found := map[string]string{"second": "00", "millisecond": "000"}
	for i, name := range p.form.SubexpNames() {
		if found[name] = match[i]; name == "yy" {
			found["year"] = "20" + match[i]
		}
	}
	facts := Facts{Caller: found["caller"], Callee: found["callee"], Group: found["group"]}
	if milliseconds, err := strconv.ParseInt(found["unix"]+found["millisecond"], 10, 64); err == nil && found["unix"] != "" {
		facts.Start = time.UnixMilli(milliseconds)
		return facts, nil
	}
	stamp := fmt.Sprintf("%s-%s-%s %s:%s:%s", found["year"], found["month"], found["day"], found["hour"], found["minute"], found["second"])
	start, err := time.ParseInLocation(time.DateTime, stamp+"."+found["millisecond"], zone)
	if err != nil || start.Year() < 1970 || start.Year() > 2200 {
		return Facts{}, fmt.Errorf("its name gives %s, which is not a possible time", stamp)
	}
	facts.Start = start
	return facts, nil
}
