package switching

import (
	"cmp"
	"time"
)

// Rules are the times and sizes that a site may choose. A zero field takes its default.
type Rules struct {
	Ring          time.Duration // an unanswered call ends
	Hang          time.Duration // a half-duplex or group call in which nobody talks ends
	MaxBurst      time.Duration // a talker loses the floor
	SilentTalker  time.Duration // a talker who sends no audio loses the floor
	FloorQueue    int           // requests that may wait for one floor
	MessageExpiry time.Duration // an undelivered message is given up
	Escalation    time.Duration // an unacknowledged emergency goes to every supervisor
}

// DefaultRules returns the rules of a site that sets none.
func DefaultRules() Rules {
	return Rules{
		Ring:          30 * time.Second,
		Hang:          30 * time.Second,
		MaxBurst:      30 * time.Second,
		SilentTalker:  4 * time.Second,
		FloorQueue:    8,
		MessageExpiry: 10 * time.Minute,
		Escalation:    20 * time.Second,
	}
}

func (r Rules) orDefaults() Rules {
	d := DefaultRules()
	return Rules{
		Ring:          cmp.Or(r.Ring, d.Ring),
		Hang:          cmp.Or(r.Hang, d.Hang),
		MaxBurst:      cmp.Or(r.MaxBurst, d.MaxBurst),
		SilentTalker:  cmp.Or(r.SilentTalker, d.SilentTalker),
		FloorQueue:    cmp.Or(r.FloorQueue, d.FloorQueue),
		MessageExpiry: cmp.Or(r.MessageExpiry, d.MessageExpiry),
		Escalation:    cmp.Or(r.Escalation, d.Escalation),
	}
}

// MaxTextRunes is the length of the longest text.
const MaxTextRunes = 1_000

// The bounds of the core's tables. docs/architecture.md says what happens at each.
const (
	maxLegs            = 20_000
	maxLegsInGroup     = 512
	maxLegsAtDesk      = 1_024
	maxRingingAtDesk   = 64
	maxTargets         = 512
	maxNameRunes       = 64
	maxAlarms          = 1_000
	maxIncidents       = 100
	maxEmergencies     = 1_000
	maxStrangerAlerts  = 100
	maxDynamicNumbers  = 1_000
	maxGroupsInPatch   = 64
	maxRadiosInGroup   = 500
	maxMonitoredGroups = 256
	maxAwaitingReply   = 10_000
	maxOutbox          = 10_000
	maxSettledMessages = 20_000
	maxRadios          = 2_000_000
	maxTrainsOnLine    = 2_048
	maxActivity        = 1_000
	maxWatchedGroups   = 255
	maxTerminals       = 10_000
	maxTrack           = 200
	maxNodes           = 256
	maxRadioLinks      = 2_048
	maxFieldMessages   = 10_000
	maxTasks           = 2_000
	maxTeamsInTask     = 64
	maxTeamSteps       = 24
	maxStepRunes       = 100
	maxStreamRows      = 1 << 17
)
