package server

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/crossline-dispatch/crossline/switching"
)

var (
	linkUpMetric = prometheus.NewDesc("crossline_link_up", "1 while a line's link is up.", []string{"line", "link"}, nil)
	callsMetric  = prometheus.NewDesc("crossline_calls", "Calls in progress.", nil, nil)
	desksMetric  = prometheus.NewDesc("crossline_desks_attended", "Desks with a console at them.", nil, nil)
)

// stateMetrics reads the core when Prometheus asks.
type stateMetrics struct{ core *switching.Switch }

func (m stateMetrics) Describe(descriptions chan<- *prometheus.Desc) {
	descriptions <- linkUpMetric
	descriptions <- callsMetric
	descriptions <- desksMetric
}

func (m stateMetrics) Collect(metrics chan<- prometheus.Metric) {
	state := m.core.Snapshot(switching.LineTopic | switching.CallTopic | switching.DeskTopic)
	metrics <- prometheus.MustNewConstMetric(callsMetric, prometheus.GaugeValue, float64(len(state.Calls)))
	metrics <- prometheus.MustNewConstMetric(desksMetric, prometheus.GaugeValue, float64(len(state.Desks)))
	for _, line := range state.Lines {
		for _, link := range line.Links {
			up := 0.0
			if link.Up {
				up = 1
			}
			metrics <- prometheus.MustNewConstMetric(linkUpMetric, prometheus.GaugeValue, up, strconv.Itoa(int(line.ID)), link.Name)
		}
	}
}
