package beidou

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	"github.com/crossline-dispatch/crossline/internal/beidou/platform"
	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

var alarmSeverities = map[wire.AlarmLevel]switching.Severity{wire.Orange: switching.Major, wire.Yellow: switching.Minor, wire.Blue: switching.Warning}

func (l *line) receive(in platform.Inbound) error {
	number := l.numberOf(in.Card)
	if number == 0 {
		if alarm, is := in.Message.(*wire.Emergency); is {
			return l.raise(switching.Emergency{UnlistedAddress: addressOf(in.Card)}, alarm)
		}
		return nil
	}
	report := switching.FieldMessage{Inbound: true, Terminal: number, Serial: serialOf(in)}
	if in.File != nil {
		l.files.keep(in, &report)
	} else {
		explain(in.Message, &report)
	}
	if !in.Overheard {
		report.AnswerKind = answers[report.Kind]
	}
	l.locate(in, &report)

	switch m := in.Message.(type) {
	case *wire.TaskMessage:
		return l.deliver(number, m.Text)
	case *wire.Emergency:
		l.state.Lock()
		l.emergencies[in.Card] = time.Now()
		l.state.Unlock()
		if err := l.raise(switching.Emergency{From: number, To: l.cards.Load().deliverTo}, m); err != nil {
			return err
		}
	case *wire.MonitoringAlarm:
		severity, known := alarmSeverities[m.Level]
		if !known {
			severity = switching.Critical
		}
		l.alarmIf(true, fmt.Sprint("monitoring_alarm:", in.Card), severity, fmt.Sprintf("%s reports a %v alarm: %s", l.describe(in.Card), m.Level, m.Text))
	case *wire.Heartbeat:
		report.Text = faultsIn(m)
		report.Routine = report.Text == ""
		l.alarmIf(!report.Routine, fmt.Sprint("terminal_fault:", in.Card), switching.Minor, fmt.Sprintf("%s reports %s", l.describe(in.Card), report.Text))
	}
	l.link.PublishFieldMessage(report)
	return nil
}

// locate takes what a message tells of where its sender and other teams are. Other messages name
// places where the sender need not be.
func (l *line) locate(in platform.Inbound, report *switching.FieldMessage) {
	own := switching.TerminalReport{Number: report.Terminal, State: switching.RadioOn}
	here := func(at time.Time) {
		if report.Place != nil {
			own.Fixes = []switching.Fix{{Place: *report.Place, Time: at}}
		}
	}
	switch m := in.Message.(type) {
	case *wire.Heartbeat:
		if here(in.Time); m.Battery.Known {
			own.Battery = new(uint8(m.Battery.Value))
		}
	case *wire.Emergency:
		here(in.Time)
	case *wire.Assembled:
		here(m.Time)
	case *wire.Halted:
		here(m.Time)
	case *wire.Arrived:
		here(m.Time)
	case *wire.BackAtBase:
		here(m.Time)
	}
	for _, seen := range wire.Sightings(in.Card, in.Message) {
		report.Routine = true
		switch place, other := placeOf(seen.Place), l.numberOf(seen.Card); {
		case place == nil || other == 0:
		case seen.Card == in.Card:
			own.Fixes = append(own.Fixes, switching.Fix{Place: *place, Time: seen.Time})
		default:
			l.link.UpdateTerminal(switching.TerminalReport{Number: other, Fixes: []switching.Fix{{Place: *place, Time: seen.Time}}})
		}
	}
	l.link.UpdateTerminal(own)
}

// raise withholds the receipt if the alert could not be shown, so that the team repeats it.
func (l *line) raise(emergency switching.Emergency, alarm *wire.Emergency) error {
	if emergency.Place, emergency.Text = placeOf(alarm.Place), alarm.Text; l.link.RaiseEmergency(emergency) == 0 {
		return refuse(switching.Overloaded, "there is no room for another emergency")
	}
	return nil
}

func (l *line) deliver(from switching.Number, text string) error {
	for part := range slices.Chunk([]rune(text), switching.MaxTextRunes) {
		if _, err := field.Deliver(l.link, l.cards.Load().deliverTo, switching.Submission{From: from, Text: string(part)}); err != nil {
			return err
		}
	}
	return nil
}

func faultsIn(beat *wire.Heartbeat) string {
	var parts []string
	for i, faulty := range []bool{beat.LinkFault, beat.AntennaFault, beat.StorageFault} {
		if faulty {
			parts = append(parts, []string{"link", "antenna", "storage"}[i])
		}
	}
	switch {
	case len(parts) > 0:
		return "a fault of its " + strings.Join(parts, " and ")
	case beat.Abnormal:
		return "a fault"
	}
	return ""
}

// serialOf reads the message's number from its key.
func serialOf(in platform.Inbound) (number uint32) {
	_, _ = fmt.Sscanf(in.Key, "%d/%d/", new(uint32), &number) // plain text has none
	return number
}
