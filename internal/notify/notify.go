// Package notify tells the centralised alarm system of alarms, by SNMP trap, syslog and webhook.
package notify

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/faults"
	"github.com/crossline-dispatch/crossline/internal/mute"
	"github.com/crossline-dispatch/crossline/switching"
)

const (
	// There is room for every alarm that the core can hold.
	maxWaiting   = 2048
	maxTextBytes = 600 // so that a trap fits one Ethernet frame
	sendLimit    = 5 * time.Second
	attempts     = 4
	firstRetry   = time.Second
	lastRetry    = 30 * time.Second
)

// errNotTaken marks the failure of a receiver that was reached. It gets only so many attempts, since
// it may never take this notice, or may have acted on it, and the next ones must not wait for ever.
var errNotTaken = errors.New("the receiver did not take it")

// The events of a notice.
const (
	raised       = "raised"
	cleared      = "cleared"
	acknowledged = "acknowledged"
	heartbeat    = "heartbeat"
)

// notice is a change of an alarm, or a heartbeat.
type notice struct {
	event string
	time  time.Time
	alarm switching.Alarm
	// standing is the number of alarms that have not cleared, by which a receiver can tell that it has missed one.
	standing int
}

// destination has a queue and a goroutine of its own, so that a slow one delays no other.
type destination struct {
	name  string // for the log, so with no secret
	send  func(context.Context, notice) error
	queue chan notice
}

// Notifier passes on one core's alarms.
type Notifier struct {
	// Muted, if set before Run, holds notices back while it reports true.
	Muted func() bool

	core         *switching.Switch
	faults       *faults.Reporter
	heartbeat    time.Duration
	destinations []destination
	known        map[switching.ID]switching.Alarm // those that are not over
}

// New returns a notifier that works while [Notifier.Run] runs. The run counts the server's starts.
func New(settings config.Alarms, core *switching.Switch, run uint32, reporter *faults.Reporter) *Notifier {
	n := &Notifier{core: core, faults: reporter, heartbeat: settings.Heartbeat, known: map[switching.ID]switching.Alarm{}}
	add := func(name string, send func(context.Context, notice) error) {
		n.destinations = append(n.destinations, destination{name, send, make(chan notice, maxWaiting)})
	}
	host, err := os.Hostname()
	if err != nil || host == "" {
		host = "-"
	}
	for i, receiver := range settings.SNMPTraps {
		add(fmt.Sprintf("snmp_traps[%d]", i), trapSender{receiver, settings.SNMPEngine, run, time.Now()}.send)
	}
	for i, addr := range settings.Syslog {
		add(fmt.Sprintf("syslog[%d]", i), syslogSender{addr, host}.send)
	}
	for i, url := range settings.Webhooks {
		add(fmt.Sprintf("webhooks[%d]", i), webhookSender{url, host}.send)
	}
	return n
}

// Run sends the alarms that stand, and then each change, until the context ends.
func (n *Notifier) Run(ctx context.Context) {
	if len(n.destinations) == 0 {
		<-ctx.Done()
		return
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	for _, d := range n.destinations {
		sending.Go(func() { n.serve(ctx, d) })
	}
	for cursor := n.catchUp(); ctx.Err() == nil; {
		n.post(notice{event: heartbeat, time: time.Now()})
		cursor = n.follow(ctx, cursor)
	}
}

// follow passes on changes until the next heartbeat is due.
func (n *Notifier) follow(ctx context.Context, cursor switching.Cursor) switching.Cursor {
	ctx, cancel := context.WithTimeout(ctx, n.heartbeat)
	defer cancel()
	for ctx.Err() == nil {
		events, err := n.core.Events(ctx, cursor)
		if errors.Is(err, switching.ErrCursorLost) {
			cursor = n.catchUp()
		}
		for _, event := range events {
			cursor = event.Cursor
			if alarm, isAlarm := event.Change.(switching.Alarm); isAlarm {
				n.post(n.note(alarm, event.Time)...)
			}
		}
	}
	return cursor
}

func (n *Notifier) catchUp() switching.Cursor {
	state, now, listed := n.core.Snapshot(switching.AlarmTopic), time.Now(), map[switching.ID]bool{}
	var missed []notice
	for _, alarm := range state.Alarms {
		listed[alarm.ID] = true
		missed = append(missed, n.note(alarm, now)...)
	}
	for id, alarm := range n.known {
		if !listed[id] {
			alarm.Cleared, alarm.Acknowledged = now, now
			missed = append(missed, n.note(alarm, now)...)
		}
	}
	n.post(missed...)
	return state.Cursor
}

// note returns what is new about an alarm.
func (n *Notifier) note(alarm switching.Alarm, at time.Time) (news []notice) {
	old, known := n.known[alarm.ID]
	if n.known[alarm.ID] = alarm; alarm.Over() {
		delete(n.known, alarm.ID)
	}
	stands, stood := alarm.Cleared.IsZero(), known && old.Cleared.IsZero()
	if stands && (!stood || alarm.Severity != old.Severity) {
		news = append(news, notice{event: raised, time: at, alarm: alarm})
	}
	if !alarm.Acknowledged.IsZero() && old.Acknowledged.IsZero() {
		news = append(news, notice{event: acknowledged, time: at, alarm: alarm})
	}
	if !stands && (stood || !known) {
		news = append(news, notice{event: cleared, time: at, alarm: alarm})
	}
	return news
}

func (n *Notifier) post(news ...notice) {
	standing := 0
	for _, alarm := range n.known {
		if alarm.Cleared.IsZero() {
			standing++
		}
	}
	for _, next := range news {
		next.standing = standing
		n.enqueue(next)
	}
}

func (n *Notifier) enqueue(next notice) {
	for _, d := range n.destinations {
		if next.event == heartbeat && len(d.queue) > 0 {
			continue // what waits will say as much
		}
		select {
		case d.queue <- next:
		default:
			n.faults.Report(0, "notice_dropped", zap.String("to", d.name))
		}
	}
}

func (n *Notifier) serve(ctx context.Context, d destination) {
	for {
		select {
		case <-ctx.Done():
			return
		case next := <-d.queue:
			n.deliver(ctx, d, next)
		}
	}
}

// deliver waits for a receiver that is away, however long.
func (n *Notifier) deliver(ctx context.Context, d destination, next notice) {
	refusals := 0
	for attempt, pause := 1, firstRetry; mute.Wait(ctx, n.Muted) == nil; attempt, pause = attempt+1, min(2*pause, lastRetry) {
		limited, cancel := context.WithTimeout(ctx, sendLimit)
		err := d.send(limited, next)
		if cancel(); err == nil || ctx.Err() != nil {
			return
		}
		if errors.Is(err, errNotTaken) {
			refusals++
		}
		if refusals == attempts || next.event == heartbeat {
			n.faults.Report(0, "notice_not_sent", zap.String("to", d.name), zap.Error(err))
			return
		}
		if attempt >= attempts {
			n.faults.Report(0, "notice_delayed", zap.String("to", d.name), zap.Error(err))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// oneLine escapes control characters, so that a text cannot pass for a second entry of a log, and cuts it
// to so many bytes.
func oneLine(text string, limit int) string {
	var line strings.Builder
	for _, r := range text {
		shown := string(r)
		if !unicode.IsGraphic(r) {
			shown = strings.Trim(strconv.QuoteRune(r), "'")
		}
		if line.Len()+len(shown) > limit {
			break
		}
		line.WriteString(shown)
	}
	return line.String()
}
