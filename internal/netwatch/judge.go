package netwatch

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/internal/database"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// The conditions that the judge clears when it no longer finds them, even if an earlier run raised them.
var ownConditions = []string{
	"link_down", "line_down", "element_down", "element_slow", "threshold", "database_failed",
	"certificate_expiring", "clock_offset", "clock_unreachable", "clock_stepped",
}

// finding is a condition that holds just now.
type finding struct {
	switching.Alarm
	// settled says that it needs no damping.
	settled bool
}

// spell is a time in which a condition has held, with no break as long as clear_after.
type spell struct{ first, last time.Time }

// judge turns the present state into alarms.
type judge struct {
	*Watch
	started, lastRound time.Time
	spells             map[string]spell

	found     map[string]finding
	undecided map[string]bool // an alarm from before a restart stays until there is a verdict
}

func newJudge(w *Watch) *judge {
	now := time.Now()
	return &judge{Watch: w, started: now, lastRound: now, spells: map[string]spell{}}
}

func (j *judge) judge() {
	state, now := j.options.Core.Snapshot(switching.LineTopic|switching.AlarmTopic), time.Now()
	j.found, j.undecided = map[string]finding{}, map[string]bool{}
	j.findLines(state.Lines)
	j.findCertificate(now)
	j.findStep(now.Round(0).Sub(j.lastRound.Round(0)) - now.Sub(j.lastRound))
	j.lastRound = now
	j.mu.Lock()
	j.findElements()
	j.findThresholds()
	j.findClock()
	if err := cmp.Or(database.Outage(j.options.DB), j.databaseErr); err != nil {
		j.find("database_failed", 0, switching.Critical, true, "the database cannot be written: %v", err)
	}
	j.mu.Unlock()
	j.raise(now)
	j.clear(state.Alarms, now)
}

func (j *judge) find(condition string, line switching.LineID, severity switching.Severity, settled bool, format string, args ...any) {
	j.found[condition] = finding{switching.Alarm{Condition: condition, Line: line, Severity: severity, Text: fmt.Sprintf(format, args...)}, settled}
}

// raise counts a spell from its first moment, so something that keeps failing briefly has an alarm too.
func (j *judge) raise(now time.Time) {
	for _, condition := range slices.Sorted(maps.Keys(j.found)) {
		f := j.found[condition]
		s, known := j.spells[condition]
		if s.last = now; !known {
			s.first = now
		}
		if !f.settled {
			j.spells[condition] = s
		}
		if f.settled || now.Sub(s.first) >= j.options.Alarms.RaiseAfter {
			j.options.Core.RaiseAlarm(f.Alarm)
		}
	}
}

func (j *judge) clear(alarms []switching.Alarm, now time.Time) {
	maps.DeleteFunc(j.spells, func(_ string, s spell) bool { return now.Sub(s.last) > j.options.Alarms.ClearAfter })
	for _, alarm := range alarms {
		kind, _, _ := strings.Cut(alarm.Condition, ":")
		_, found := j.found[alarm.Condition]
		_, recent := j.spells[alarm.Condition]
		if alarm.Cleared.IsZero() && slices.Contains(ownConditions, kind) && !found && !recent && !j.undecided[alarm.Condition] {
			j.options.Core.ClearCondition(alarm.Condition)
		}
	}
}

func (j *judge) findLines(lines []switching.LineStatus) {
	for _, line := range lines {
		name := strings.TrimSpace(fmt.Sprint("line ", line.ID, " ", line.Name))
		for _, link := range line.Links {
			if !link.Up {
				j.find(fmt.Sprintf("link_down:%d:%s", line.ID, link.Name), line.ID, switching.Major, false, "the %s link of %s is down: %s", link.Name, name, link.Detail)
			}
		}
		if state, _ := lineState(line); state == pb.ElementState_ELEMENT_STATE_DOWN && len(line.Links) > 1 {
			j.find(fmt.Sprint("line_down:", line.ID), line.ID, switching.Critical, false, "every link of %s is down", name)
		}
	}
}

func (j *judge) findCertificate(now time.Time) {
	end := j.options.CertificateEnd
	if end.IsZero() || now.AddDate(0, 0, j.options.Alarms.CertificateDays).Before(end) {
		return
	}
	severity, verb := switching.Minor, "expires"
	if now.After(end) {
		severity, verb = switching.Critical, "expired"
	}
	j.find("certificate_expiring", 0, severity, true, "the server's certificate %s at %s", verb, end.UTC().Format(time.RFC3339))
}

func (j *judge) findElements() {
	for id, e := range j.elements {
		down, slow := "element_down:"+id, "element_slow:"+id
		line, probe := switching.LineID(e.settings.GetLine()), e.settings.GetProbe()
		switch limit := probe.GetSlowThreshold().AsDuration(); {
		case probe == nil:
		case e.state == pb.ElementState_ELEMENT_STATE_UNSPECIFIED:
			j.undecided[down], j.undecided[slow] = true, true
		case e.state == pb.ElementState_ELEMENT_STATE_DOWN:
			j.find(down, line, switching.Severity(e.settings.GetDownSeverity()), true, "%s is down: %s", e.settings.GetName(), e.failure)
		case limit > 0 && e.took > limit:
			j.find(slow, line, switching.Warning, false, "%s took %v to answer, and the limit is %v", e.settings.GetName(), e.took.Round(time.Millisecond), limit)
		}
	}
}

func (j *judge) findThresholds() {
	for _, kind := range serverFigures {
		condition, limit, s := "threshold:"+kind.name, j.threshold(kind.name), j.figures[kind.name]
		// The second sample is the first with loss and load.
		j.undecided[condition] = j.lastRound.Sub(j.started) < 3*j.options.Alarms.Sample
		if value, fresh := s.latest(); fresh && limit > 0 && value > limit && kind.name != clockOffset {
			j.find(condition, 0, switching.Minor, false, "%s is %.1f %s, and the limit is %v", kind.title, value, kind.unit, limit)
		}
	}
}
