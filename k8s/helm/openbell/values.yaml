# These defaults suit one laptop. values-production.yaml starts a larger exchange.

image:
  repository: openbell
  tag: ""  # The chart's appVersion.
  pullPolicy: IfNotPresent
imagePullSecrets: []

shards: 1  # Matching processes. It cannot change after the first install.
gateways: 1  # Gateways, each with a risk service of its own.

# The exchange's config: symbols, accounts, firms, clock, as_of, rules and so on, as
# docs/reference/configuration.md has them. Helm reads these first, so quote a name such as "ON" or
# "007", and a number of over 15 digits.
config:
  journal_days: 2
symbolsCsv: ""  # In place of config.symbols: --set-file symbolsCsv=closes.csv
tls: false  # On every TCP client port, and the console.
logLevel: info

# The open orders that the memory limits below can hold. Unless the config sets
# rules.max_open_orders, they are shared out among the accounts, protocols and shards.
openOrders: 1500000
# Likewise the orders of one day, open or not. Unless the config sets rules.max_daily_ids, they are
# shared out among the shards.
dailyOrders: 10000000

# A Secret of your own that holds a whole secrets folder. Without one, the first install makes the
# keys and passwords, and every upgrade keeps them.
existingSecret: ""

# These cannot change after the first install. To grow a volume, edit its claim.
storage:
  className: ""  # The cluster's default.
  gateway: 10Gi
  matching: 50Gi
  marketData: 10Gi

# There is no processor limit, because throttling adds latency.
resources:
  gateway: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 2Gi}}
  risk: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 2Gi}}
  matching: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 2Gi}}
  haltMonitor: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 2Gi}}
  marketData: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 2Gi}}
  console: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 1Gi}}
  load: {requests: {cpu: 500m, memory: 128Mi}, limits: {memory: 1Gi}}
  jobs: {requests: {cpu: 50m, memory: 64Mi}, limits: {memory: 512Mi}}  # Secrets, and helm test.
  redis: {requests: {cpu: 50m, memory: 32Mi}, limits: {memory: 128Mi}}
  prometheus: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 512Mi}}
  alertmanager: {requests: {cpu: 10m, memory: 32Mi}, limits: {memory: 128Mi}}
  grafana: {requests: {cpu: 100m, memory: 128Mi}, limits: {memory: 512Mi}}

# Whether a service's pods go in different zones, and on different nodes: preferred, required or none.
spread:
  zones: preferred
  nodes: preferred
nodeSelector: {}
tolerations: []
podAnnotations: {}

# How clients outside the cluster reach it. With no load balancers, they forward ports.
expose:
  loadBalancers: false  # One for each gateway, and one for the feeds.
  sourceRanges: []  # Who may call them. They need at least one.
  annotations: {}
  host: 127.0.0.1  # For the outside endpoints. {} is a gateway's number: gateway-{}.example.com
  feedHost: ""

networkPolicies: true

redis:
  url: ""  # A Redis 7 of your own, such as rediss://redis.example.com:6379/0. Otherwise one is run.
  existingSecret: ""  # For that Redis: any of redis-password, redis-url and redis-ca.crt.
  cidrs: []  # That Redis's addresses, for the network policy. If empty, any on its port.
  image: docker.io/library/redis:7.2.7-alpine

console:
  enabled: true

# The load job's orders are real. It runs once for each install or upgrade that has it enabled,
# and ends early if it loses its gateway.
load:
  enabled: false
  rate: 5000
  seconds: 300
  connections: 2
  extraArgs: []  # Such as --profile=all-rules

monitoring:
  # bundled: Prometheus, Alertmanager and Grafana, with no disks and no logins.
  # operator: the Prometheus Operator's kinds, and dashboards for Grafana's sidecar.
  mode: bundled
  prometheus:
    image: docker.io/prom/prometheus:v3.5.0
  alertmanager:
    image: docker.io/prom/alertmanager:v0.28.1
    config: {}  # Merged over monitoring/alertmanager.yaml. Put your receivers here.
  grafana:
    enabled: true
    image: docker.io/grafana/grafana:12.1.0
  operator:
    namespace: monitoring  # Where your Prometheus runs, for the network policy.
    labels: {}  # What it selects by, such as {release: kube-prometheus-stack}.
    dashboardLabels: {grafana_dashboard: "1"}
