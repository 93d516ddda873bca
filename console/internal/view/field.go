package view

import (
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

// Place converts a place, and returns nil for none.
func Place(p *switching.Place) *pb.Place {
	if p == nil {
		return nil
	}
	return &pb.Place{Latitude: p.Latitude, Longitude: p.Longitude, Height: p.Height}
}

func fix(f switching.Fix) *pb.Fix { return &pb.Fix{Place: Place(&f.Place), Time: Time(f.Time)} }

// Terminal converts a field terminal.
func (v View) Terminal(t switching.Terminal) *pb.Terminal {
	terminal := &pb.Terminal{
		Number: uint32(t.Number), Name: v.Book.Name(t.Number), Line: uint32(t.Line), Address: t.Address, State: pb.RadioState(t.State) + 1,
		HeardTime: Time(t.Heard), Track: Each(t.Track, fix), Removed: t.Removed,
	}
	if t.Battery != nil {
		terminal.Battery = new(uint32(*t.Battery))
	}
	if t.Fix != nil {
		terminal.Fix = fix(*t.Fix)
	}
	return terminal
}

// Topology converts a line's topology.
func (View) Topology(t switching.FieldTopology) *pb.FieldTopology {
	return &pb.FieldTopology{
		Line: uint32(t.Line),
		Nodes: Each(t.Nodes, func(n switching.FieldNode) *pb.FieldNode {
			return &pb.FieldNode{Address: n.Address, Terminals: Numbers(n.Terminals), Gateway: n.Gateway, Master: n.Master, Reachable: n.Reachable, Hops: uint32(n.Hops)}
		}),
		Links: Each(t.Links, func(l switching.RadioLink) *pb.RadioLink {
			return &pb.RadioLink{From: l.From, To: l.To, Quality: uint32(l.Quality), Unstable: l.Unstable}
		}),
	}
}

// FieldMessage converts an order or a report.
func (v View) FieldMessage(m switching.FieldMessage) *pb.FieldMessage {
	return &pb.FieldMessage{
		Id: m.ID.String(), Line: uint32(m.Line), Terminal: uint32(m.Terminal), TerminalName: v.Book.Name(m.Terminal), Inbound: m.Inbound,
		Kind: m.Kind, Body: m.Body, Text: m.Text, Place: Place(m.Place), FileName: m.FileName, TaskNumber: m.TaskNumber, Step: string(m.Step),
		AnswerKind: m.AnswerKind, AnswerId: ID(m.Answer), User: m.User, State: pb.DeliveryState(m.State), Detail: m.Detail,
		CreateTime: Time(m.Created), UpdateTime: Time(m.Updated), Routine: m.Routine,
	}
}

// Task converts a task.
func (v View) Task(t switching.Task) *pb.Task {
	step := func(s switching.TeamStep) *pb.TeamStep {
		return &pb.TeamStep{FieldMessageId: s.FieldMessage.String(), Step: string(s.Step), Time: Time(s.Time), Text: s.Text, State: pb.DeliveryState(s.State)}
	}
	return &pb.Task{
		Id: t.ID.String(), Number: t.Number, Line: uint32(t.Line), IncidentId: ID(t.Incident), Name: t.Name, Text: t.Text,
		Places: Each(t.Places, func(p switching.Place) *pb.Place { return Place(&p) }), IssueTime: Time(t.Issued), IssuedBy: t.IssuedBy, Over: t.Over,
		Teams: Each(t.Teams, func(team switching.Team) *pb.Team {
			return &pb.Team{Number: uint32(team.Number), Name: v.Book.Name(team.Number), Stage: string(team.Stage), Steps: Each(team.Steps, step)}
		}),
	}
}
