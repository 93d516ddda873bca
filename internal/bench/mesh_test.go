package bench

import (
	"strings"
	"testing"
	"time"
)

// These figures are in simulated time, so a busy machine does not change them.
func TestMeshFigures(t *testing.T) {
	t.Parallel()
	m := meshRuns{ctx: t.Context(), seeds: 1}
	speech, repair, flooding := MeshSpeech{MHz: 20, Loss: 10, Streams: 1, Bulk: true}, MeshRepair{Nodes: 8}, MeshFlooding{Reach: 2}
	m.speech(&speech)
	m.repair(&repair)
	m.flooding(&flooding)
	report := MeshReport{Speech: []MeshSpeech{speech}, Repair: []MeshRepair{repair}, Flooding: []MeshFlooding{flooding}}
	// A relay is missed only after T_offline, and a row of 32 cannot be covered by fewer than 15.
	repaired := time.Duration(repair.Median) > time.Second && time.Duration(repair.Median) < 10*time.Second
	flooded := flooding.Delivered == 100 && flooding.Transmissions >= 15 && flooding.Transmissions < 24
	if m.err != nil || !speech.met() || speech.Sent != speechPackets || !repaired || !flooded || !strings.Contains(report.String(), "100.0%") {
		t.Errorf("got %v and\n%v", m.err, report)
	}
}
