package platform

import (
	"slices"
	"time"

	"github.com/crossline-dispatch/crossline/internal/beidou/wire"
)

func (m *machine) takeHeartbeat(p *peer) {
	p.LastHeartbeat, p.watchedSince, p.HeartbeatMissed, p.Elsewhere = m.now, m.now, false, false
	if !p.PeriodKnown {
		p.HeartbeatPeriod = m.settings.HeartbeatPeriod
	}
}

// learnMonitoring takes the settings that are not nil, as the card reported or accepted them.
func (m *machine) learnMonitoring(p *peer, heartbeatPeriod, serviceCentre *uint32) {
	if heartbeatPeriod != nil {
		p.HeartbeatPeriod, p.PeriodKnown = time.Duration(*heartbeatPeriod)*time.Second, true
	}
	if serviceCentre != nil {
		p.Elsewhere = !slices.ContainsFunc(m.senders, func(s *sender) bool { return s.Card == *serviceCentre || s.Card == 0 })
	}
	p.watchedSince = m.now
	p.HeartbeatMissed = p.HeartbeatMissed && p.watched()
	m.savePeer(p)
}

func (m *machine) applyMonitoring(it *item) {
	set, is := it.Message.(*wire.SetMonitoring)
	if p := m.peers[it.Card]; is && p != nil && (len(set.Cards) == 0 || slices.Contains(set.Cards, it.Card)) {
		m.learnMonitoring(p, set.HeartbeatPeriod, set.ServiceCentre)
	}
}

func (p *peer) watched() bool { return p.HeartbeatPeriod > 0 && !p.Elsewhere && !p.unlisted }

// watchHeartbeats allows two intervals over the period, since the card may have had other things to send.
func (m *machine) watchHeartbeats() {
	pace := m.pace()
	for _, p := range m.peers {
		if p.watched() && !p.HeartbeatMissed && m.now.Sub(p.watchedSince) > max(p.HeartbeatPeriod, pace)+2*pace {
			m.fault("heartbeat_missed", cardField(p.Card))
			p.HeartbeatMissed = true
			m.savePeer(p)
		}
	}
}
