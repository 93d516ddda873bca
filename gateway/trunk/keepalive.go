package trunk

import (
	"context"
	"time"

	"go.uber.org/zap"
)

func (l *line) noteLife() {
	now := time.Now()
	l.heardAt.Store(&now)
	nudge(l.life)
}

// keepAlive sets the link up and down until the gateway closes.
func (l *line) keepAlive() {
	g := l.gateway
	for g.open.Err() == nil {
		if !l.ping(g.timing.retry) {
			continue
		}
		uptime, end := context.WithCancel(g.open)
		l.comeUp(uptime)
		for alive := true; alive; {
			alive = l.awaitSilence() && l.ping(g.timing.response)
		}
		if g.open.Err() == nil {
			l.fault("link_down", zap.Stringer("peer", l.peer.Address))
			l.link.Down("no response to OPTIONS")
		}
		end()
	}
}

func (l *line) comeUp(uptime context.Context) {
	l.mu.Lock()
	l.uptime = uptime
	l.mu.Unlock()
	l.link.Up()
	l.gateway.log.Info("link up", zap.Uint8("line", uint8(l.id)))
}

// awaitSilence returns once the line has said nothing for its keep-alive time, or false if the gateway closes.
func (l *line) awaitSilence() bool {
	for {
		select {
		case <-l.life:
		default:
		}
		rest := l.trunk.KeepAlive - time.Since(*l.heardAt.Load())
		if rest <= 0 {
			return true
		}
		select {
		case <-time.After(rest):
		case <-l.gateway.open.Done():
			return false
		}
	}
}

// ping reports whether the line shows life in time. Any message will do, whether or not it answers the OPTIONS.
func (l *line) ping(limit time.Duration) bool {
	g := l.gateway
	ctx, cancel := context.WithTimeout(g.open, limit)
	defer cancel()
	g.running.Go(func() { g.agent.Ping(ctx, l.peer) })
	select {
	case <-l.life:
		return true
	case <-ctx.Done():
		return false
	}
}
