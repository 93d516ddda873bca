# Alert rules for Prometheus. They take the scrape job to be named crossline.
groups:
  - name: crossline
    rules:
      - alert: CrosslineDown
        expr: up{job="crossline"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The dispatch server does not answer."}
      - alert: CrosslineCriticalAlarm
        expr: crossline_alarms{severity="critical"} > 0
        labels: {severity: critical}
        annotations: {summary: "A critical alarm stands; see crossline ctl alarms."}
      - alert: CrosslineMajorAlarm
        expr: crossline_alarms{severity="major"} > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "A major alarm stands; see crossline ctl alarms."}
      - alert: CrosslineAlarmsUnattended
        expr: crossline_alarms_unacknowledged > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Alarms have waited half an hour to be acknowledged."}
      - alert: CrosslineLinkDown
        expr: crossline_link_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.link }} link of line {{ $labels.line }} is down."}
      - alert: CrosslineNoDeskAttended
        expr: crossline_desks_attended == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No console is at any desk."}
      - alert: CrosslineElementDown
        expr: crossline_element_up == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "Element {{ $labels.element }} is down."}
      - alert: CrosslineSlowSetUp
        expr: max_over_time(crossline_call_setup_seconds[5m]) > 1.5
        labels: {severity: warning}
        annotations: {summary: "A call took more than 1.5 s to be set up."}
      - alert: CrosslineAudioLoss
        expr: avg_over_time(crossline_loss_ratio[5m]) > 0.02
        labels: {severity: warning}
        annotations: {summary: "More than 2% of audio packets are lost."}
      - alert: CrosslineHighLoad
        expr: crossline_load_ratio > 0.8
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The server uses more than 80% of its cores."}
      - alert: CrosslineClockOffset
        expr: abs(crossline_clock_offset_seconds) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The clock is more than 500 ms from the clock system."}
      - alert: CrosslineCertificateExpiring
        expr: crossline_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate expires within two weeks."}
      - alert: CrosslineAlarmsNotDelivered
        # A counter appears with its first fault, in which increase sees no rise.
        expr: >-
          increase(crossline_faults_total{part="notify"}[15m]) > 0
          or (crossline_faults_total{part="notify"} unless crossline_faults_total{part="notify"} offset 15m)
        labels: {severity: warning}
        annotations: {summary: "Alarms are not reaching the centralised alarm system."}
      - alert: CrosslineClusterNeedsOneActiveNode
        expr: sum by (job) (crossline_cluster_active) != 1
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "{{ $value }} nodes of the cluster are active."}
