package testenv

import (
	"testing"

	"github.com/prometheus/client_golang/prometheus"
)

// Faults returns how often a reason was counted, over all parts and lines.
func Faults(t testing.TB, metrics prometheus.Gatherer, reason string) int {
	t.Helper()
	families, err := metrics.Gather()
	if err != nil {
		t.Fatal(err)
	}
	total := 0
	for _, family := range families {
		if family.GetName() != "crossline_faults_total" {
			continue
		}
		for _, metric := range family.GetMetric() {
			for _, label := range metric.GetLabel() {
				if label.GetName() == "reason" && label.GetValue() == reason {
					total += int(metric.GetCounter().GetValue())
				}
			}
		}
	}
	return total
}
