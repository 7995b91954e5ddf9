# Written by `make monitoring` from deploy/monitoring/. Do not edit.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: openbell
spec:
  groups:
  - name: openbell
    rules:
    - alert: OpenbellServiceDown
      expr: up{job="openbell",service!="load"} == 0 or (openbell_ready{job="openbell",service="matching"}
        == 0 unless openbell_last_turn_age_seconds{job="openbell",service!="load"} > 10) or (openbell_ready{job="openbell",service!="load"}
        == 0 and openbell_link_lag_records{job="openbell"} > 1000 and rate(openbell_records_total{job="openbell"}[30s])
        > 0)
      for: 1m
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} does not answer, or has yet to recover.'
        runbook: docs/how-to/runbook.md#openbellservicedown
    - alert: OpenbellServiceMissing
      expr: (count by (job, namespace, service) (up{job="openbell",service!="load"}) or 0 * min by (job,
        namespace, service) (label_replace(openbell_expected_instances{job="openbell"}, "service", "$1",
        "for_service", "(.+)"))) == 0 or on (service) (absent(up{job="openbell",service="gateway"}) or
        absent(up{job="openbell",service="risk"}) or absent(up{job="openbell",service="matching"}) or
        absent(up{job="openbell",service="halt-monitor"}) or absent(up{job="openbell",service="market-data"}))
      for: 1m
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: Prometheus knows of no {{ $labels.service }}.
        runbook: docs/how-to/runbook.md#openbellservicemissing
    - alert: OpenbellInstancesMissing
      expr: label_replace(min by (job, namespace, service) (label_replace(openbell_expected_instances{job="openbell"},
        "service", "$1", "for_service", "(.+)")) - (count by (job, namespace, service) (up{job="openbell",service!="load"})
        or 0 * min by (job, namespace, service) (label_replace(openbell_expected_instances{job="openbell"},
        "service", "$1", "for_service", "(.+)"))) > 0, "reason", "no_target", "", "") or ignoring (reason)
        label_replace(min by (job, namespace, service) (label_replace(openbell_expected_instances{job="openbell"},
        "service", "$1", "for_service", "(.+)")) - sum by (job, namespace, service) (up{job="openbell",service!="load"})
        > 0, "reason", "no_answer", "", "")
      for: 75s
      keep_firing_for: 100s
      labels:
        severity: critical
      annotations:
        summary: Fewer instances of {{ $labels.service }} are present than the config expects.
        runbook: docs/how-to/runbook.md#openbellinstancesmissing
    - alert: OpenbellServiceStuck
      expr: openbell_last_turn_age_seconds{job="openbell",service!="load"} > 10
      for: 50s
      keep_firing_for: 2m
      labels:
        severity: critical
      annotations:
        summary: The main loop of {{ $labels.service }} at {{ $labels.instance }} has stopped turning.
        runbook: docs/how-to/runbook.md#openbellservicestuck
    - alert: OpenbellServiceNotReady
      expr: openbell_ready{job="openbell",service!="load"} == 0
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} is running and not ready.'
        runbook: docs/how-to/runbook.md#openbellservicenotready
    - alert: OpenbellServiceRestarting
      expr: changes(openbell_process_start_time_seconds{job="openbell",service!="load"}[15m]) >= 3
      for: 0s
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} keeps restarting.'
        runbook: docs/how-to/runbook.md#openbellservicerestarting
    - alert: OpenbellShardSilent
      expr: openbell_link_silent_shards{job="openbell"} > 0
      for: 90s
      keep_firing_for: 15s
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} does not hear from every matching shard.'
        runbook: docs/how-to/runbook.md#openbellshardsilent
    - alert: OpenbellJournalSlow
      expr: histogram_quantile(0.99, sum by (namespace, le, service, instance) (rate(openbell_journal_flush_seconds_bucket{job="openbell"}[2m])))
        > 0.1
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} takes over 100 ms for one flush in a
          hundred.'
        runbook: docs/how-to/runbook.md#openbelljournalslow
    - alert: OpenbellJournalFailing
      expr: openbell_link_unacknowledged_age_seconds{job="openbell"} > 15
      for: 90s
      labels:
        severity: critical
      annotations:
        summary: Commands from {{ $labels.service }} at {{ $labels.instance }} are not being journaled.
        runbook: docs/how-to/runbook.md#openbelljournalfailing
    - alert: OpenbellJournalDamaged
      expr: label_replace(increase(openbell_journal_read_failures_total{job="openbell"}[10m]) > 0, "service",
        "$1", "for_service", "(.+)")
      for: 0s
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.service }} needs records that matching at {{ $labels.instance }} cannot read.'
        runbook: docs/how-to/runbook.md#openbelljournaldamaged
    - alert: OpenbellJournalUpkeepFailing
      expr: increase(openbell_snapshots_total{job="openbell",result="failed"}[1h]) > 0 or increase(openbell_journal_trims_total{job="openbell",result="failed"}[1h])
        > 0
      for: 0s
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} failed to snapshot or to trim.'
        runbook: docs/how-to/runbook.md#openbelljournalupkeepfailing
    - alert: OpenbellDiskFilling
      expr: openbell_disk_free_bytes{job="openbell"} <= 0.15 * openbell_disk_size_bytes{job="openbell"}
        or (openbell_disk_free_bytes{job="openbell"} <= 0.5 * openbell_disk_size_bytes{job="openbell"}
        and predict_linear(openbell_disk_free_bytes{job="openbell"}[30m], 4 * 3600) < 0)
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The disk of {{ $labels.service }} at {{ $labels.instance }} is filling.
        runbook: docs/how-to/runbook.md#openbelldiskfilling
    - alert: OpenbellDiskAlmostFull
      expr: openbell_disk_free_bytes{job="openbell"} <= 0.05 * openbell_disk_size_bytes{job="openbell"}
      for: 1m
      labels:
        severity: critical
      annotations:
        summary: The disk of {{ $labels.service }} at {{ $labels.instance }} has 5% or less free.
        runbook: docs/how-to/runbook.md#openbelldiskalmostfull
    - alert: OpenbellDiskFull
      expr: (up{job="openbell",service!="load"} == 0 or (openbell_ready{job="openbell",service="matching"}
        == 0 unless openbell_last_turn_age_seconds{job="openbell",service!="load"} > 10) or (openbell_ready{job="openbell",service!="load"}
        == 0 and openbell_link_lag_records{job="openbell"} > 1000 and rate(openbell_records_total{job="openbell"}[30s])
        > 0)) and min_over_time(openbell_disk_free_bytes{job="openbell"}[1h]) <= 0.01 * min_over_time(openbell_disk_size_bytes{job="openbell"}[1h])
      for: 50s
      keep_firing_for: 150s
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} is down, and its disk was full or unreadable.'
        runbook: docs/how-to/runbook.md#openbelldiskfull
    - alert: OpenbellServiceBehind
      expr: openbell_link_lag_records{job="openbell"} > 1000
      for: 2m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} is over 1,000 records behind matching.'
        runbook: docs/how-to/runbook.md#openbellservicebehind
    - alert: OpenbellSubscriberBehind
      expr: openbell_itch_lag_messages{job="openbell"} > 100000 or openbell_feed_backlog_bytes{job="openbell"}
        > 8388608
      for: 2m
      labels:
        severity: warning
      annotations:
        summary: A subscriber is not keeping up with its feed.
        runbook: docs/how-to/runbook.md#openbellsubscriberbehind
    - alert: OpenbellRedisDown
      expr: openbell_redis_up{job="openbell"} == 0
      for: 1m
      keep_firing_for: 30s
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} cannot use Redis. Trading goes on.'
        runbook: docs/how-to/runbook.md#openbellredisdown
    - alert: OpenbellReferencePricesStale
      expr: openbell_risk_reference_age_seconds{job="openbell"} > 30 or (openbell_risk_reference_age_seconds{job="openbell"}
        unless on (namespace) openbell_redis_up{job="openbell",service="market-data"} == 1)
      for: 90s
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} has stale reference prices.'
        runbook: docs/how-to/runbook.md#openbellreferencepricesstale
    - alert: OpenbellCommandSetAside
      expr: time() - (openbell_set_aside_timestamp_seconds{job="openbell"} > 0) < 3600
      for: 0s
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.service }} at {{ $labels.instance }} set aside a command that crashed it
          twice.'
        runbook: docs/how-to/runbook.md#openbellcommandsetaside
    - alert: OpenbellGuardDisagreement
      expr: openbell_guard_disagreements_total{job="openbell"} > 0 unless openbell_guard_disagreements_total{job="openbell"}
        == openbell_guard_disagreements_total{job="openbell"} offset 1h
      for: 0s
      labels:
        severity: critical
      annotations:
        summary: Matching {{ $labels.kind }} a volatility pause, says the halt-monitor.
        runbook: docs/how-to/runbook.md#openbellguarddisagreement
    - alert: OpenbellBandDisagreement
      expr: openbell_band_disagreements_total{job="openbell"} > 0 unless openbell_band_disagreements_total{job="openbell"}
        == openbell_band_disagreements_total{job="openbell"} offset 1h
      for: 0s
      labels:
        severity: critical
      annotations:
        summary: Matching broke Limit Up-Limit Down ({{ $labels.kind }}), says the halt-monitor.
        runbook: docs/how-to/runbook.md#openbellbanddisagreement
    - alert: OpenbellMarketWideHalt
      expr: openbell_market_wide_halt_symbols{job="openbell"} > 0
      for: 0s
      labels:
        severity: warning
      annotations:
        summary: A circuit breaker has stopped the market.
        runbook: docs/how-to/runbook.md#openbellmarketwidehalt
    - alert: OpenbellPauseOverdue
      expr: openbell_symbol_pause_remaining_seconds{job="openbell"} < 0 unless ignoring (symbol, reason)
        openbell_last_turn_age_seconds{job="openbell",service!="load"} > 10
      for: 30s
      labels:
        severity: critical
      annotations:
        summary: '{{ $labels.symbol }} is paused past its time.'
        runbook: docs/how-to/runbook.md#openbellpauseoverdue
    - alert: OpenbellRejectSurge
      expr: sum by (namespace) (rate(openbell_rejects_total{job="openbell"}[2m])) > 10 and sum by (namespace)
        (rate(openbell_rejects_total{job="openbell"}[2m])) > 0.2 * sum by (namespace) (rate(openbell_commands_total{job="openbell"}[2m]))
      for: 3m
      labels:
        severity: warning
      annotations:
        summary: Over a fifth of all requests are being rejected.
        runbook: docs/how-to/runbook.md#openbellrejectsurge
    - alert: OpenbellCertificateExpiring
      expr: min without (port) (openbell_tls_certificate_expiry_timestamp_seconds{job="openbell"}) - time()
        > 0 < 14 * 86400
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: The certificate that {{ $labels.service }} at {{ $labels.instance }} serves expires within
          14 days.
        runbook: docs/how-to/runbook.md#openbellcertificateexpiring
    - alert: OpenbellCertificateExpired
      expr: min without (port) (openbell_tls_certificate_expiry_timestamp_seconds{job="openbell"}) - time()
        <= 0
      for: 0s
      labels:
        severity: critical
      annotations:
        summary: The certificate that {{ $labels.service }} at {{ $labels.instance }} serves has expired.
        runbook: docs/how-to/runbook.md#openbellcertificateexpired
    - alert: OpenbellMixedVersions
      expr: count by (namespace) (count by (namespace, version) (openbell_build_info{job="openbell"}))
        > 1
      for: 30m
      labels:
        severity: warning
      annotations:
        summary: The services are not all of one version.
        runbook: docs/how-to/runbook.md#openbellmixedversions
