package netwatch

import (
	"errors"
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/cores"
	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	calls       = "calls"
	setupTime   = "setup_time"
	loss        = "loss"
	load        = "load"
	clockOffset = "clock_offset"
)

var serverFigures = []struct{ name, unit, title string }{
	{calls, "calls", "the traffic"},
	{setupTime, "ms", "the slowest call set-up"},
	{loss, "%", "the loss of audio packets"},
	{load, "%", "the processor load"},
	{clockOffset, "ms", "the clock's offset"},
}

func (w *Watch) threshold(figure string) float64 {
	limits := w.options.Alarms.Thresholds
	return map[string]float64{
		calls: float64(limits.Calls), setupTime: milliseconds(limits.SetupTime), loss: limits.Loss, load: limits.Load,
		clockOffset: milliseconds(w.options.Clock.MaxOffset),
	}[figure]
}

// Figures returns an element's figures, each with so many of its latest points, or with zero all.
func (w *Watch) Figures(id string, points uint32) (figures []*pb.Figure) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if id == ServerID {
		for _, kind := range serverFigures {
			figures = append(figures, &pb.Figure{
				Name: kind.name, ElementId: id, Unit: kind.unit, Points: w.figures[kind.name].last(points), Threshold: w.threshold(kind.name),
			})
		}
	} else if e := w.elements[id]; e != nil && e.settings.GetProbe() != nil {
		figures = append(figures, &pb.Figure{
			Name: "response_time", ElementId: id, Unit: "ms", Points: e.times.last(points), Threshold: milliseconds(e.settings.GetProbe().GetSlowThreshold().AsDuration()),
		})
	}
	return figures
}

// totals are counted since the server started.
type totals struct {
	at                         time.Time
	received, lost, cpuSeconds float64
}

type sampler struct {
	*Watch
	before totals
}

func (s *sampler) sample() {
	inProgress, before, now := len(s.options.Core.Snapshot(switching.CallTopic).Calls), s.before, s.totals()
	s.before = now
	s.mu.Lock()
	defer s.mu.Unlock()
	s.figures[calls].add(float64(inProgress))
	s.figures[setupTime].skip()
	s.figures[loss].skip()
	if s.slowestCall != nil {
		s.figures[setupTime].add(milliseconds(*s.slowestCall))
		s.slowestCall = nil
	}
	if lost, received := now.lost-before.lost, now.received-before.received; lost+received > 0 {
		s.figures[loss].add(100 * lost / (lost + received))
	}
	if !before.at.IsZero() {
		s.figures[load].add(min(100, 100*(now.cpuSeconds-before.cpuSeconds)/now.at.Sub(before.at).Seconds()/float64(cores.Count)))
	}
}

func (s *sampler) totals() totals {
	families, _ := s.options.Metrics.Gather() // after an error it still gives the rest
	sum := totals{at: time.Now()}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			count := metric.GetCounter().GetValue()
			switch family.GetName() {
			case "process_cpu_seconds_total":
				sum.cpuSeconds = count
			case "crossline_media_packets_total":
				for _, label := range metric.GetLabel() {
					switch label.GetValue() {
					case "received":
						sum.received += count
					case "lost":
						sum.lost += count
					}
				}
			}
		}
	}
	return sum
}

// timeCalls measures each call's set-up from the core's events.
func (w *Watch) timeCalls() {
	for w.life.Err() == nil {
		state, timed := w.options.Core.Snapshot(switching.CallTopic), map[switching.ID]bool{}
		for _, call := range state.Calls {
			timed[call.ID] = true
		}
		for cursor := state.Cursor; w.life.Err() == nil; {
			events, err := w.options.Core.Events(w.life, cursor)
			if errors.Is(err, switching.ErrCursorLost) {
				break
			}
			for _, event := range events {
				cursor = event.Cursor
				switch call, isCall := event.Change.(switching.Call); {
				case !isCall:
				case call.State == switching.CallEnded:
					delete(timed, call.ID)
				case !timed[call.ID] && isSetUp(call):
					timed[call.ID] = true
					w.noteSetUp(event.Time.Sub(call.Started))
				}
			}
		}
	}
}

// isSetUp leaves out the time that a person takes to answer.
func isSetUp(call switching.Call) bool {
	if !call.IsGroup {
		return call.State >= switching.CallRinging
	}
	return !slices.ContainsFunc(call.Parties, func(p switching.Party) bool { return p.Line != 0 && p.Dialled && !p.Answered })
}

func (w *Watch) noteSetUp(took time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.slowestCall == nil || took > *w.slowestCall {
		w.slowestCall = &took
	}
}
