package beidou

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const maxRecipients = 64

// These have a procedure of their own, or are the platform's own business.
var reservedKinds = []string{"identity_challenge", "key_destruction", "receipts", "broadcast_receipts", "resend_request", "media_part", "upgrade_part"}

// Sendable reports whether [Gateway.Send] takes a kind of message.
func Sendable(kind string) bool {
	k := wire.KindNamed(kind)
	return k != nil && k.FromPlatform && !slices.Contains(reservedKinds, kind)
}

// Order is a message for some teams.
type Order struct {
	Kind string
	// Body is a JSON object. If it names no task, the kind "task" gets a new number, and another kind
	// takes TaskNumber, or else each team's present one.
	Body, TaskNumber string
	Request          switching.ID // that it answers, if any
	Urgent           bool
	NoReceipt        bool
}

// Send queues an order for each team, and goes ahead with those that it can. It is an error only if that is none.
func (g *Gateway) Send(op switching.Operator, teams []switching.Number, order Order) (sent []switching.FieldMessage, missed []switching.Missed, err error) {
	switch {
	case len(teams) == 0 || len(teams) > maxRecipients:
		return nil, nil, refuse(switching.Invalid, "an order goes to 1 to %d teams", maxRecipients)
	case !Sendable(order.Kind):
		return nil, nil, refuse(switching.Invalid, "%.40q is not a kind of order that can be sent this way", order.Kind)
	}
	g.ordering.Lock()
	defer g.ordering.Unlock()
	task, err := g.taskOf(order)
	if err != nil {
		return nil, nil, err
	}
	for _, team := range slices.Compact(slices.Sorted(slices.Values(teams))) {
		request := platform.Request{WantsReceipt: !order.NoReceipt}
		if order.Urgent || order.Kind == "evacuation" {
			request.Urgency = platform.Urgent
		}
		var failure error
		var m switching.FieldMessage
		if request.Message, failure = compose(order, cmp.Or(task, g.presentTask(team))); failure == nil {
			m, failure = g.queue(op, team, order.Request, request)
		}
		if failure == nil {
			sent = append(sent, m)
		} else {
			err, missed = cmp.Or(err, failure), append(missed, switching.Missed{Who: fmt.Sprint(team), Number: team, Reason: switching.ReasonOf(failure), Detail: failure.Error()})
		}
	}
	if len(sent) == 0 {
		return nil, nil, err
	}
	return sent, missed, nil
}

// Decline tells a team that its request will not be answered (7.3.2.2.14 c).
func (g *Gateway) Decline(op switching.Operator, id switching.ID) (switching.FieldMessage, error) {
	request, known := g.config.Core.FieldMessage(id)
	if !known || !op.OnLine(switching.Hear, request.Line) {
		return switching.FieldMessage{}, refuse(switching.NotFound, "there is no open request %v", id)
	}
	receipt := &wire.Receipts{Receipts: []wire.Receipt{{Number: uint16(request.Serial), Outcome: wire.Refused}}}
	return g.queueOne(op, request.Terminal, id, platform.Request{Message: receipt})
}

// Challenge asks a team for the agreed reply to a password (7.3.1.2.1).
func (g *Gateway) Challenge(op switching.Operator, team switching.Number, password, reply string) (switching.FieldMessage, error) {
	return g.queueOne(op, team, 0, platform.Request{Message: &wire.IdentityChallenge{Password: password}, Answer: reply, WantsReceipt: true, Urgency: platform.Urgent})
}

// DestroyKeys has a terminal erase its keys (7.3.1.2.2). The caller checks the user's right to that.
func (g *Gateway) DestroyKeys(op switching.Operator, team switching.Number, management []byte) (switching.FieldMessage, error) {
	if len(management) == 0 {
		return switching.FieldMessage{}, refuse(switching.Invalid, "the terminal's management information is needed")
	}
	return g.queueOne(op, team, 0, platform.Request{Message: &wire.KeyDestruction{Management: management}, Urgency: platform.Urgent})
}

func (g *Gateway) queueOne(op switching.Operator, team switching.Number, answered switching.ID, request platform.Request) (switching.FieldMessage, error) {
	g.ordering.Lock()
	defer g.ordering.Unlock()
	return g.queue(op, team, answered, request)
}

func (g *Gateway) queue(op switching.Operator, team switching.Number, answered switching.ID, request platform.Request) (m switching.FieldMessage, err error) {
	lines := g.allLines()
	at := slices.IndexFunc(lines, func(l *line) bool { return l.cards.Load().cards[team] != 0 })
	if at < 0 {
		return m, refuse(switching.UnknownNumber, "%d is not the number of a BeiDou card", team)
	}
	l, kind := lines[at], ""
	if request.Message != nil {
		kind = wire.KindOf(request.Message).Name
		request.Expires = time.Now().Add(l.settings.Expiry)
	}
	if m, err = l.link.NewOrder(op, team, kind, answered); err != nil {
		return m, err
	}
	request.Reference = orderMark + m.ID.String()
	item, err := l.platform.Send(l.request(l.cards.Load().cards[team], request))
	if errors.Is(err, platform.ErrQueueFull) {
		return m, refuse(switching.Overloaded, "%v", err)
	} else if err != nil {
		return m, refuse(switching.Invalid, "%v", err)
	}
	if m.Expires = item.Expires; request.File != nil {
		m.Kind, m.Text = item.Kind, fmt.Sprintf("%d bytes in %d part(s)", len(request.File.Data), item.Parts)
	} else {
		explain(request.Message, &m)
	}
	return l.link.PublishFieldMessage(m), nil
}

// taskOf returns the zero id if each team's own task is meant.
func (g *Gateway) taskOf(order Order) (id wire.TaskID, err error) {
	if order.TaskNumber != "" {
		return parseTask(order.TaskNumber)
	}
	if request, known := g.config.Core.FieldMessage(order.Request); known && request.TaskNumber != "" {
		return parseTask(request.TaskNumber)
	}
	if order.Kind != "task" {
		return id, nil
	}
	for id = (wire.TaskID{Date: wire.DateOf(time.Now()), Number: 1}); id.Number != 0; id.Number++ {
		if !g.config.Core.HasTask(id.String()) {
			return id, nil
		}
	}
	return id, refuse(switching.Overloaded, "all 255 of today's task numbers are taken")
}

// presentTask gives number 0 for a team that has none (7.1.10).
func (g *Gateway) presentTask(team switching.Number) wire.TaskID {
	if id, err := parseTask(g.config.Core.TaskFor(team)); err == nil {
		return id
	}
	return wire.TaskID{Date: wire.DateOf(time.Now())}
}

func parseTask(text string) (id wire.TaskID, err error) {
	if _, err = fmt.Sscanf(text, "%d-%d-%d/%d", &id.Date.Year, &id.Date.Month, &id.Date.Day, &id.Number); err != nil || id.String() != text {
		return id, refuse(switching.Invalid, "%.40q is not a task's number; one looks like 2026-07-20/3", text)
	}
	return id, nil
}

// compose reads an order's body, and gives it a task if its kind has one and the body names none.
func compose(order Order, task wire.TaskID) (wire.Message, error) {
	body := []byte(cmp.Or(order.Body, "{}"))
	var members map[string]json.RawMessage
	var named struct{ Task struct{ Date *string } }
	// A body that cannot be read is left as it is, for the parser to explain.
	_, hasTask := wire.TaskOf(wire.KindNamed(order.Kind).New())
	if hasTask && json.Unmarshal(body, &members) == nil && members != nil && json.Unmarshal(body, &named) == nil && named.Task.Date == nil {
		members["task"] = fmt.Appendf(nil, `{"date":%q,"number":%d}`, task.Date, task.Number)
		body, _ = json.Marshal(members)
	}
	message, err := wire.ParseJSON(order.Kind, body)
	if err != nil {
		return nil, refuse(switching.Invalid, "%s: %v", order.Kind, err)
	}
	return message, nil
}
