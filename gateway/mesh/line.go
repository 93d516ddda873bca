package mesh

import (
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/gateway/internal/field"
	"github.com/crossline-dispatch/crossline/internal/journal"
	"github.com/crossline-dispatch/crossline/internal/mesh/talk"
	"github.com/crossline-dispatch/crossline/switching"
	"github.com/crossline-dispatch/crossline/switching/media"
)

const (
	tickPeriod   = 20 * time.Millisecond
	surveyPeriod = time.Second
	maxArrivals  = 1024
	maxFrames    = 2048
)

// line is one mesh. Its state belongs to the goroutine of run; the core reaches it through errands.
type line struct {
	*Gateway
	id      switching.LineID
	serial  uint32
	link    *switching.Link
	shelf   journal.Shelf
	carrier carrier

	arrivals chan arrival
	errands  field.Errands
	awaited  chan func()
	heard    *media.Queue

	now        time.Time
	surveyedAt time.Time
	deliverTo  switching.Number
	groups     []switching.Number
	terminals  map[switching.Number]*terminal
	legs       map[switching.LegID]*leg
	groupLegs  map[switching.Number]*leg
	parcels    map[switching.ID]*parcel
}

func (g *Gateway) startLine(configured config.Line) (*line, error) {
	l := &line{
		Gateway: g, id: configured.ID, serial: uint32(configured.Mesh.Serial), shelf: g.config.Journal.Shelf(fmt.Sprint("mesh ", configured.ID)),
		arrivals: make(chan arrival, maxArrivals), errands: field.NewErrands(), awaited: make(chan func()), heard: media.NewQueue(maxFrames),
		now: time.Now(), terminals: map[switching.Number]*terminal{}, legs: map[switching.LegID]*leg{},
		groupLegs: map[switching.Number]*leg{}, parcels: map[switching.ID]*parcel{},
	}
	stored, err := l.shelf.Load(g.open)
	if err != nil {
		return nil, err
	}
	if l.carrier, err = l.openCarrier(*configured.Mesh); err != nil {
		return nil, err
	}
	g.running.Go(func() { l.carrier.run(g.open) })
	if l.link, err = g.config.Core.Attach(l.id, switching.Adapter{Name: "mesh", Voice: l, Text: l}); err != nil {
		return nil, err
	}
	l.setTerminals(configured)
	l.restore(stored)
	// A mesh is in its cases on most days, which is no fault of the line.
	l.link.Up()
	g.running.Go(l.run)
	return l, nil
}

func (l *line) run() {
	ticker := time.NewTicker(tickPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-l.open.Done():
			return
		case errand := <-l.errands:
			l.now = time.Now()
			errand()
		case work := <-l.awaited:
			l.catchUp()
			work()
		case a := <-l.arrivals:
			l.catchUp()
			l.receive(a)
		case frame := <-l.heard.Frames():
			l.catchUp()
			l.hear(&frame)
		case <-ticker.C:
			l.catchUp()
			l.tick()
		}
	}
}

// catchUp does what the core has asked so far, so that nothing is decided on an old state of the floor.
func (l *line) catchUp() {
	l.now = time.Now()
	for range len(l.errands) {
		(<-l.errands)()
	}
}

// await has the line's goroutine do some work, unless the gateway is closed.
func (l *line) await(work func()) {
	done := make(chan struct{})
	select {
	case l.awaited <- func() { work(); close(done) }:
		<-done
	case <-l.open.Done():
	}
}

func (l *line) tick() {
	for _, t := range l.terminals {
		if t.present && l.now.Sub(t.heardAt) >= talk.Absence {
			l.fault("terminal_silent", t.field())
			l.lose(t, switching.Lost)
		}
		if t.present {
			l.play(t, false)
			l.show(t, false)
			l.sendMail(t)
		}
	}
	for _, g := range l.legs {
		l.pace(g)
	}
	if l.now.Sub(l.surveyedAt) >= surveyPeriod {
		l.surveyedAt, l.groups = l.now, l.config.Groups(l.id)
		l.expireParcels()
		l.publishTopology()
	}
}

func (l *line) fault(reason string, fields ...zap.Field) {
	l.faults.Report(uint8(l.id), reason, fields...)
}
