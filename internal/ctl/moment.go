package ctl

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const momentHelp = `A time is "2026-07-20 17:05", with or without seconds, a date, a time of day, or how long ago, such as
10m, 2h or 3d. It is in the site's zone unless it is RFC 3339.`

// parseMoment takes a bare time of day to be the first one after a time, or with none the latest up to now.
func parseMoment(text string, now, after time.Time) (time.Time, error) {
	if text == "now" {
		return now, nil
	}
	if ago, err := time.ParseDuration(text); err == nil {
		return now.Add(-ago.Abs()), nil
	}
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil {
			return now.AddDate(0, 0, -int(days)), nil
		}
	}
	usual := strings.NewReplacer("/", "-", "T", " ").Replace(text)
	for _, layout := range []string{"2006-1-2 15:04:05Z07:00", "2006-1-2 15:04:05", "2006-1-2 15:04", "2006-1-2"} {
		if at, err := time.ParseInLocation(layout, usual, now.Location()); err == nil {
			return at, nil
		}
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		clock, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		on := func(day time.Time, shift int) time.Time {
			year, month, date := day.In(now.Location()).Date()
			return time.Date(year, month, date+shift, clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), now.Location())
		}
		switch {
		case after.IsZero() && on(now, 0).After(now):
			return on(now, -1), nil
		case after.IsZero():
			return on(now, 0), nil
		case on(after, 0).After(after):
			return on(after, 0), nil
		}
		return on(after, 1), nil
	}
	return time.Time{}, fmt.Errorf("%q is not a time. %s", text, momentHelp)
}
