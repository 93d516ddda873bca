package tests

import (
	"encoding/json"
	"testing"

	"github.com/crossline-dispatch/crossline/internal/bench"
)

func TestALargeNetworkStaysOutOfTheBrowsersDocument(t *testing.T) {
	chromium(t)
	var report struct {
		Usable []float64            `json:"usable_ms"`
		Memory []bench.MemorySample `json:"memory"`
	}
	run := start(t, "", nil, binary(t), "bench", "console", "--json", "--duration", "1s")
	<-run.done // it has limits of its own, and they are longer than a test's patience
	check(t, json.Unmarshal([]byte(run.succeeds()), &report))
	last := report.Memory[len(report.Memory)-1]
	if len(report.Usable) != 3 || last.Nodes < 500 || last.Nodes > 10_000 || last.HeapBytes > 30e6 {
		t.Errorf("the report is %+v", report)
	}
}
