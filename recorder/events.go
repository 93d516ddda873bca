package recorder

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/switching"
)

// A line's trains are written out whole this often while they move, so that a replay can start anywhere.
const positionsInterval = 10 * time.Minute

var (
	deliveryWords = map[switching.DeliveryState]string{
		switching.Failed: "failed", switching.Expired: "expired", switching.Held: "held", switching.Sent: "sent",
		switching.Accepted: "accepted", switching.Delivered: "delivered", switching.Read: "read",
	}
	activityKinds = []string{"group", "individual", "emergency", "telephone", "patch", "multi-select"}
	activitySteps = []string{"set up", "ended", "pressed", "released"}
)

func word[Code ~uint8](words []string, code Code) string {
	if int(code) < len(words) {
		return words[code]
	}
	return fmt.Sprint("code ", code)
}

func (c *collector) messageRecord(m switching.Message) Record {
	record := Record{
		ID: IDOf(KindMessage, m.ID), Kind: KindMessage, Start: m.Created, From: c.party(m.From, m.Line), To: c.party(m.To, 0),
		Lines: including(nil, m.Line), Text: m.Text, Status: m.Status,
	}
	if m.IsGroup {
		record.Groups = []switching.Number{m.To}
	}
	var outcomes []string
	for _, d := range m.Deliveries {
		outcome := fmt.Sprintf("line %d: %s", d.Line, deliveryWords[d.State])
		if d.Line == 0 {
			outcome = fmt.Sprintf("desk %d: %s", d.Desk, deliveryWords[d.State])
			record.Parties = append(record.Parties, c.party(d.Desk, 0))
		}
		if d.Detail != "" {
			outcome += " (" + d.Detail + ")"
		}
		if record.Lines, outcomes = including(record.Lines, d.Line), append(outcomes, outcome); d.At.After(record.End) {
			record.End = d.At
		}
	}
	record.Outcome = strings.Join(outcomes, "; ")
	return record
}

func (c *collector) activityRecord(a switching.Activity, at time.Time) Record {
	record := Record{
		Kind: KindActivity, Start: at, From: c.party(a.From, a.Line), To: c.party(a.To, 0), Lines: []switching.LineID{a.Line},
		Emergency: a.Kind == switching.EmergencyActivity, Outcome: word(activitySteps, a.Step),
		Text: fmt.Sprintf("%s call %08x%08x%08x", word(activityKinds, a.Kind), a.Reference[0], a.Reference[1], a.Reference[2]),
	}
	if !a.Time.IsZero() {
		record.Text += ", at " + a.Time.Format(time.RFC3339) + " by the line's clock"
	}
	if a.Kind != switching.IndividualActivity && a.Kind != switching.TelephoneActivity {
		record.Groups = including(nil, a.To)
	}
	if a.Operator != 0 {
		record.Parties = []Party{c.party(a.Operator, a.Line)}
	}
	return record
}

func (c *collector) emergencyRecord(e switching.Emergency) Record {
	record := Record{
		ID: IDOf(KindEmergency, e.ID), Kind: KindEmergency, Start: e.Raised, End: e.Acknowledged, From: c.party(e.From, e.Line), To: c.party(e.To, 0),
		Lines: including(nil, e.Line), Groups: including(nil, e.To), Emergency: true, User: e.AcknowledgedBy, Outcome: "alerting",
		Text: e.Text, Place: (*Place)(e.Place),
	}
	if e.UnlistedAddress != "" {
		record.From.Name = "unknown " + e.UnlistedAddress
	}
	if e.Train != nil {
		record.From.Unit, record.From.Service, record.Trains = e.Train.Unit, e.Train.ServiceNumber, []Position{c.position(*e.Train)}
	}
	if e.Call != 0 {
		record.Text = "call " + IDOf(KindCall, e.Call)
	}
	if !e.Escalated.IsZero() {
		record.Outcome = "escalated"
	}
	if !e.Acknowledged.IsZero() {
		record.Outcome = strings.TrimPrefix(record.Outcome+", acknowledged", "alerting, ")
		record.Parties = []Party{{Number: e.Desk, Name: c.options.Names.Name(e.Desk), User: e.AcknowledgedBy}}
	}
	return record
}

func incidentRecord(i switching.Incident) Record {
	id := IDOf(KindIncident, i.ID)
	record := Record{ID: id, Kind: KindIncident, Start: i.Opened, End: i.Closed, Lines: i.Lines, Incidents: []string{id}, User: i.OpenedBy, Text: i.Name}
	if record.Outcome = "open"; !i.Closed.IsZero() {
		record.Outcome = "closed by " + i.ClosedBy
	}
	return record
}

type lineTrains struct {
	positions map[string]Position
	writtenAt time.Time
}

func (c *collector) position(t switching.Train) Position {
	return Position{
		Key: t.Key, Unit: t.Unit, Service: t.ServiceNumber, Direction: t.Direction,
		Station: t.Station, StationName: c.options.Names.StationName(t.Line, t.Station),
	}
}

func (c *collector) noteTrains(change switching.TrainChange, at time.Time) {
	known := c.trains[change.Line]
	if known == nil || change.Whole {
		known = &lineTrains{positions: map[string]Position{}}
		c.trains[change.Line] = known
	}
	moved := Record{Kind: KindMovement, Start: at, Lines: []switching.LineID{change.Line}}
	for _, train := range change.Trains {
		moved.Trains = append(moved.Trains, c.position(train))
	}
	for _, key := range change.Removed {
		moved.Trains = append(moved.Trains, Position{Key: key, Gone: true})
	}
	applyMovement(known.positions, moved)
	if !change.Whole {
		c.add(moved)
	}
	if at.Sub(known.writtenAt) >= positionsInterval {
		known.writtenAt = at
		c.add(Record{Kind: KindPositions, Start: at, Lines: moved.Lines, Trains: inKeyOrder(known.positions)})
	}
}

func applyMovement(positions map[string]Position, moved Record) {
	for _, p := range moved.Trains {
		if positions[p.Key] = p; p.Gone {
			delete(positions, p.Key)
		}
	}
}

func inKeyOrder(positions map[string]Position) []Position {
	return slices.SortedFunc(maps.Values(positions), func(a, b Position) int { return strings.Compare(a.Key, b.Key) })
}
