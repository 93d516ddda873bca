package netwatch

import (
	"github.com/prometheus/client_golang/prometheus"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
	"github.com/crossline-dispatch/crossline/switching"
)

var (
	alarmsMetric         = prometheus.NewDesc("crossline_alarms", "Alarms that have not cleared.", []string{"severity"}, nil)
	unacknowledgedMetric = prometheus.NewDesc("crossline_alarms_unacknowledged", "Alarms that nobody has acknowledged.", nil, nil)
	elementUpMetric      = prometheus.NewDesc("crossline_element_up", "1 while a probed element is up.", []string{"element"}, nil)
	responseMetric       = prometheus.NewDesc("crossline_element_response_seconds", "How long an element's latest probe took.", []string{"element"}, nil)
	setupMetric          = prometheus.NewDesc("crossline_call_setup_seconds", "The slowest call set-up in the latest sample; 0 with none.", nil, nil)
	lossMetric           = prometheus.NewDesc("crossline_loss_ratio", "Audio packets lost in the latest sample.", nil, nil)
	loadMetric           = prometheus.NewDesc("crossline_load_ratio", "The server's share of all cores in the latest sample.", nil, nil)
	offsetMetric         = prometheus.NewDesc("crossline_clock_offset_seconds", "How far the server is ahead of the clock system.", nil, nil)
	certificateMetric    = prometheus.NewDesc("crossline_certificate_expiry_timestamp_seconds", "When the server's certificate expires.", nil, nil)
)

type metrics struct{ *Watch }

func (metrics) Describe(descriptions chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{
		alarmsMetric, unacknowledgedMetric, elementUpMetric, responseMetric, setupMetric, lossMetric, loadMetric, offsetMetric, certificateMetric,
	} {
		descriptions <- d
	}
}

func (m metrics) Collect(out chan<- prometheus.Metric) {
	for _, metric := range m.read() {
		out <- metric
	}
}

func (m metrics) read() (all []prometheus.Metric) {
	gauge := func(d *prometheus.Desc, value float64, labels ...string) {
		all = append(all, prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...))
	}
	standing, unacknowledged := map[switching.Severity]float64{}, 0.0
	for _, alarm := range m.options.Core.Snapshot(switching.AlarmTopic).Alarms {
		if alarm.Cleared.IsZero() {
			standing[alarm.Severity]++
		}
		if alarm.Acknowledged.IsZero() {
			unacknowledged++
		}
	}
	for severity := switching.Warning; severity <= switching.Critical; severity++ {
		gauge(alarmsMetric, standing[severity], severity.String())
	}
	gauge(unacknowledgedMetric, unacknowledged)
	if end := m.options.CertificateEnd; !end.IsZero() {
		gauge(certificateMetric, float64(end.Unix()))
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	latest := func(figure string) float64 {
		value, _ := m.figures[figure].latest()
		return value
	}
	gauge(setupMetric, latest(setupTime)/1000)
	gauge(lossMetric, latest(loss)/100)
	gauge(loadMetric, latest(load)/100)
	if m.clock.known {
		gauge(offsetMetric, m.clock.ahead.Seconds())
	}
	for id, e := range m.elements {
		switch e.state {
		case pb.ElementState_ELEMENT_STATE_UP:
			gauge(elementUpMetric, 1, id)
		case pb.ElementState_ELEMENT_STATE_DOWN:
			gauge(elementUpMetric, 0, id)
		}
		if e.times.fresh {
			gauge(responseMetric, e.took.Seconds(), id)
		}
	}
	return all
}
