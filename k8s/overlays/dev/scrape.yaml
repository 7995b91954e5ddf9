global: {scrape_interval: 5s, evaluation_interval: 5s}
rule_files: [/etc/prometheus/rules/*.yaml]
alerting: {alertmanagers: [{static_configs: [{targets: ["alertmanager:9093"]}]}]}
scrape_configs:
  - job_name: openbell
    static_configs:
      - {targets: ["gateway-0.gateway:9101"], labels: {service: gateway}}
      - {targets: ["risk-0.risk:9102"], labels: {service: risk}}
      - {targets: ["matching-0.matching:9103"], labels: {service: matching}}
      - {targets: ["halt-monitor:9104"], labels: {service: halt-monitor}}
      - {targets: ["market-data:9105"], labels: {service: market-data}}
    # Found by DNS, so that when no load test is running there is no target to be reported down.
    dns_sd_configs:
      - {names: [load], type: A, port: 9106, refresh_interval: 5s}
    relabel_configs:
      - {source_labels: [__meta_dns_name], regex: load, target_label: service, replacement: load}
