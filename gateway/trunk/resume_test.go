package trunk

import (
	"encoding/json"
	"fmt"
	"testing"
)

func TestATakeoverNumbersPastServersThatDiedBeforeSaving(t *testing.T) {
	r := overUDP(t)
	caller, callee := r.connect()
	line := r.gateway.table.Load().lines[2]
	kept := keptLeg{Dialled: true, Epoch: 1}
	line.mu.Lock()
	for _, l := range line.legs {
		kept.Call, _ = l.call.Load().Save()
	}
	line.mu.Unlock()
	caller.hangUp()
	callee.hungUp("normal")
	r.expectNothingHeld()

	r.gateway.epoch = 3
	state, _ := json.Marshal(kept)
	if !line.Resume(r.core.NewLeg(), state) {
		t.Fatal("the leg was refused")
	}
	r.expectText(callee.sip.Next("INVITE").Text, fmt.Sprintf("CSeq: %d INVITE", kept.Call.Sequence+2001), fmt.Sprintf(" %d IN IP4", kept.Call.Version+2))
}
