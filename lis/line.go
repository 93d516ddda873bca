package lis

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/crossline-dispatch/crossline/config"
	"github.com/crossline-dispatch/crossline/internal/peertls"
	"github.com/crossline-dispatch/crossline/lis/wire"
	"github.com/crossline-dispatch/crossline/switching"
)

const periodsOfSilence = 3 // D.3.1.5

var serviceBits = map[config.LSSSService]wire.Services{
	config.ServiceTrains:   wire.ServiceTrains,
	config.ServiceSDS:      wire.ServiceSDS,
	config.ServiceActivity: wire.ServiceActivity,
	config.ServiceRegroup:  wire.ServiceRegroup,
	config.ServiceRadios:   wire.ServiceRadios,
	config.ServiceMonitor:  wire.ServiceMonitor,
}

// line is one line's adapter to the core, and outlives its sessions.
type line struct {
	id                  switching.LineID
	services            wire.Services
	patience            time.Duration
	shortMonitorRequest bool
	tls                 bool
	trust               peertls.Trust // empty if it needs no certificate
	numbering           switching.Numbering
	link                *switching.Link

	// seat is held from before the link goes up until after it is down again.
	seat chan struct{}
	// session is set whenever the link is up, which is the only time that the core calls the adapter.
	session atomic.Pointer[session]
	// replies outlives sessions, since a stored message may be delivered after a reconnection.
	replies *replyTable
	resumed bool // the table has the messages from before a restart
}

func attachLine(core *switching.Switch, numbering switching.Numbering, configured config.Line, sent *atomic.Int64) (*line, error) {
	if configured.LSSS.Handshake <= 0 {
		return nil, errors.New("the handshake period is not set")
	}
	l := &line{
		id:                  configured.ID,
		patience:            periodsOfSilence * configured.LSSS.Handshake,
		shortMonitorRequest: configured.LSSS.ShortMonitorRequest,
		tls:                 configured.LSSS.TLS,
		trust:               peertls.Trust(configured.LSSS.CA),
		numbering:           numbering,
		seat:                make(chan struct{}, 1),
		replies:             newReplyTable(maxAwaitedParts, sent),
	}
	for _, service := range configured.LSSS.Services {
		l.services |= serviceBits[service]
	}
	adapter := switching.Adapter{Name: "lsss", Tables: l.services&(wire.ServiceTrains|wire.ServiceRadios) != 0}
	if l.services.Has(wire.ServiceSDS) {
		adapter.Text = l
	}
	if l.services.Has(wire.ServiceRegroup) {
		adapter.Regrouper = l
	}
	if l.services.Has(wire.ServiceMonitor) {
		adapter.Watcher = l
	}
	var err error
	l.link, err = core.Attach(l.id, adapter)
	return l, err
}

func (l *line) SendText(m switching.Message) bool { return l.session.Load().sendText(m) }

func (l *line) SendReceipt(m switching.Message, receipt switching.Receipt) bool {
	return l.session.Load().sendReceipt(m, receipt)
}

func (l *line) Regroup(radio, group switching.Number, cancel bool) bool {
	return l.session.Load().regroup(radio, group, cancel)
}

func (l *line) WatchConsole(desk switching.Number, console uint32, stop bool) bool {
	return l.session.Load().watchConsole(desk, console, stop)
}

// toNetwork translates one of the line's numbers. Zero means unknown on both sides.
func (l *line) toNetwork(ssi uint32) (switching.Number, *fault) {
	if ssi == 0 {
		return 0, nil
	}
	if ssi <= wire.MaxSSI {
		if number, ok := l.numbering.ToNetwork(l.id, switching.Number(ssi)); ok {
			return number, nil
		}
	}
	return 0, faultf(faultUntranslatable, "%d of line %d has no network number", ssi, l.id)
}

func (l *line) toLocal(number switching.Number) (uint32, *fault) {
	if number == 0 {
		return 0, nil
	}
	if ssi, ok := l.numbering.ToLocal(l.id, number); ok && ssi <= wire.MaxSSI {
		return uint32(ssi), nil
	}
	return 0, faultf(faultUntranslatable, "%d has no number on line %d", number, l.id)
}
