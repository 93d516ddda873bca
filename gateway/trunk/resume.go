package trunk

import (
	"encoding/json"

	"go.uber.org/zap"

	"github.com/crossline-dispatch/crossline/internal/sipua"
	"github.com/crossline-dispatch/crossline/switching"
)

// keptLeg is what another server needs to take a leg over.
type keptLeg struct {
	Call                     sipua.SavedCall
	Dialled, HalfDuplex, VOX bool
	Epoch                    uint64
}

// keep hands the leg's present state to the core, for the cluster.
func (l *leg) keep() {
	if l.muted == nil {
		return
	}
	if saved, can := l.call.Load().Save(); can {
		state, _ := json.Marshal(keptLeg{saved, l.dialled, l.halfDuplex, l.byVOX.Load(), l.epoch}) // plain data
		l.core.KeepLeg(l.id, state)
	}
}

// Resume implements [switching.Resumer].
func (l *line) Resume(id switching.LegID, state []byte) bool {
	var kept keptLeg
	if json.Unmarshal(state, &kept) != nil || !l.gateway.enter() {
		return false
	}
	resumed := l.openLeg(id)
	if resumed.epoch > kept.Epoch {
		kept.Call.Skip(resumed.epoch - kept.Epoch - 1)
	}
	resumed.dialled, resumed.halfDuplex, resumed.connected = kept.Dialled, kept.HalfDuplex, true
	resumed.byVOX.Store(kept.VOX)
	go func() {
		defer l.gateway.running.Done()
		defer resumed.close()
		resumed.resume(kept)
	}()
	return true
}

func (l *leg) resume(kept keptLeg) {
	err := l.bindAudio()
	if err == nil {
		if !kept.VOX {
			l.bindFloor()
		}
		var call *sipua.Call
		if call, err = l.agent.TakeOver(l.line.peer, kept.Call, l.local); err == nil {
			l.call.Store(call)
			// Until the line answers, what it is to hear waits, as for any leg that is being dialled.
			l.run()
			return
		}
	}
	l.fault("call_not_resumed", zap.Error(err))
}
