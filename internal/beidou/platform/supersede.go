package platform

import (
	"crypto/sha256"
	"fmt"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

// topic is the same for two messages if the later leaves the earlier with nothing to say, and is
// empty for a message that nothing replaces.
func topic(message wire.Message) string {
	var subject wire.Message
	switch m := message.(type) {
	case *wire.PositionRequest:
		subject = &wire.PositionRequest{Audience: m.Audience}
	case *wire.Assemble:
		subject = &wire.Assemble{Task: m.Task}
	case *wire.Depart:
		subject = &wire.Depart{Task: m.Task}
	case *wire.TaskChange:
		subject = &wire.TaskChange{Task: m.Task}
	case *wire.Route:
		subject = &wire.Route{Task: m.Task}
	case *wire.ProgressNotice:
		subject = &wire.ProgressNotice{Task: m.Task, Audience: m.Audience}
	case *wire.JointAction:
		subject = &wire.JointAction{Task: m.Task, Audience: m.Audience}
	case *wire.Environment:
		if m.Category != wire.WeatherCategory {
			return ""
		}
		subject = &wire.Environment{Task: m.Task, Start: m.Start, End: m.End, Area: m.Area}
	case *wire.SetMonitoring:
		subject = &wire.SetMonitoring{
			Restart: m.Restart, Cards: m.Cards, MessagePeriod: blank(m.MessagePeriod), HeartbeatPeriod: blank(m.HeartbeatPeriod),
			ServiceCentre: blank(m.ServiceCentre), ControlCentres: blank(m.ControlCentres),
		}
	case *wire.ProgressQuery, *wire.ReadMonitoring:
		subject = m
	case *wire.IdentityChallenge:
		subject = &wire.IdentityChallenge{}
	default:
		return ""
	}
	return fmt.Sprintf("%s/%x", wire.KindOf(subject).Name, sha256.Sum256(wire.JSON(subject)))
}

// blank keeps only whether a setting is given.
func blank[T any](setting *T) *T {
	if setting == nil {
		return nil
	}
	return new(T)
}

// supersede also keeps an older order from being resent, lest it arrive after the one that replaced it.
func (m *machine) supersede(newer *item) {
	if newer.Topic == "" {
		return
	}
	for _, it := range m.items {
		if it == newer || it.Card != newer.Card || it.Topic != newer.Topic || it.Stale {
			continue
		}
		if it.Stale = true; !it.Final {
			newer.Urgency = max(newer.Urgency, it.Urgency)
			m.finish(it, Superseded, "")
		}
		m.saveItem(it)
	}
	m.saveItem(newer)
}
