# docker compose -f deploy/compose.yaml up --build
# .env, beside this file, has the project's name and the settings.

x-locked: &locked
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-openbell: &openbell
  <<: *locked
  image: ${OPENBELL_IMAGE:-openbell:0.1.0}
  pull_policy: never

x-service: &service
  <<: *openbell
  restart: unless-stopped
  depends_on:
    secrets: {condition: service_completed_successfully}

x-client: &client
  <<: *openbell
  environment: {OPENBELL_DATA: /etc/openbell/clients}
  volumes: ["clients:/etc/openbell/clients:ro"]
  depends_on:
    gateway: {condition: service_healthy}

x-config: &config ./compose/exchange.yaml:/etc/openbell/config/exchange.yaml:ro
x-secrets: &secrets secrets:/etc/openbell/secrets:ro

x-ready: &ready
  test:
    - CMD
    - python3
    - -c
    - import os, urllib.request as r; r.urlopen(os.environ["READY_URL"])
  interval: 5s
  start_period: 1h

services:
  # Makes the keys and passwords on the first start, and keeps them after that. It writes one
  # endpoints file for the clients in this network, and one for those on the host.
  secrets:
    <<: *openbell
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${OPENBELL_BASE_IMAGE:-docker.io/library/debian:bookworm-slim}
    command:
      - admin
      - secrets
      - --config=/etc/openbell/config/exchange.yaml
      - --endpoints=/etc/openbell/inside/endpoints.json
      - --host=gateway
      - --feed-host=market-data
      - --outside-endpoints=/etc/openbell/clients/endpoints.json
      - --outside-host=${OPENBELL_ADDRESS:-127.0.0.1}
    volumes:
      - *config
      - secrets:/etc/openbell/secrets
      - clients:/etc/openbell/inside
      - host-clients:/etc/openbell/clients

  gateway:
    <<: *service
    command: [serve, gateway, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config, *secrets, "gateway:/var/lib/openbell"]
    environment: {READY_URL: "http://127.0.0.1:9101/readyz"}
    healthcheck: *ready
    ports:
      - ${OPENBELL_ADDRESS:-127.0.0.1}:9000-9002:9000-9002
      - ${OPENBELL_ADDRESS:-127.0.0.1}:9008:9008

  risk:
    <<: *service
    command: [serve, risk, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config, *secrets]
    environment: {READY_URL: "http://127.0.0.1:9102/readyz"}
    healthcheck: *ready

  matching:
    <<: *service
    command: [serve, matching, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config, *secrets, "matching:/var/lib/openbell"]
    environment: {READY_URL: "http://127.0.0.1:9103/readyz"}
    healthcheck: *ready
    stop_grace_period: 2m  # It writes a last snapshot.

  halt-monitor:
    <<: *service
    command: [serve, halt-monitor, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config, *secrets]
    environment: {READY_URL: "http://127.0.0.1:9104/readyz"}
    healthcheck: *ready

  market-data:
    <<: *service
    command: [serve, market-data, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config, *secrets, "market-data:/var/lib/openbell"]
    environment: {READY_URL: "http://127.0.0.1:9105/readyz"}
    healthcheck: *ready
    ports:
      - ${OPENBELL_ADDRESS:-127.0.0.1}:9003-9006:9003-9006
      - ${OPENBELL_ADDRESS:-127.0.0.1}:9007:9007/udp

  console:
    <<: *service
    command: [serve, console, --config=/etc/openbell/config/exchange.yaml]
    volumes: [*config]
    environment: {READY_URL: "http://127.0.0.1:8080/readyz"}
    healthcheck: *ready
    ports: ["${OPENBELL_ADDRESS:-127.0.0.1}:8080:8080"]

  redis:
    <<: *service
    image: ${OPENBELL_REDIS_IMAGE:-docker.io/library/redis:7.2.7-alpine}
    pull_policy: if_not_present
    user: "10001:10001"  # The owner of the password's file.
    command:
      - sh
      - -ec
      - password=$$(cat /etc/openbell/secrets/redis-password); exec redis-server --save "" --requirepass "$$password"
    volumes: [*secrets]

  prometheus:
    <<: *locked
    image: ${OPENBELL_PROMETHEUS_IMAGE:-docker.io/prom/prometheus:v3.5.0}
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/config/prometheus.yaml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=1GB
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/config/prometheus.yaml:ro
      - ./prometheus/alerts.yaml:/etc/prometheus/rules/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["${OPENBELL_ADDRESS:-127.0.0.1}:9090:9090"]

  # Put your receivers in its config.
  alertmanager:
    <<: *locked
    image: ${OPENBELL_ALERTMANAGER_IMAGE:-docker.io/prom/alertmanager:v0.28.1}
    restart: unless-stopped
    command:
      - --config.file=/etc/alertmanager/config/alertmanager.yaml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    volumes:
      - ./alertmanager/alertmanager.yaml:/etc/alertmanager/config/alertmanager.yaml:ro
      - alertmanager:/alertmanager
    ports: ["${OPENBELL_ADDRESS:-127.0.0.1}:9093:9093"]

  # Grafana has no logins: anyone on this machine may look, and change nothing.
  grafana:
    <<: *locked
    image: ${OPENBELL_GRAFANA_IMAGE:-docker.io/grafana/grafana:12.1.0}
    restart: unless-stopped
    environment:
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /var/lib/grafana/dashboards/market.json
    tmpfs: [/tmp]
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
    ports: ["${OPENBELL_ADDRESS:-127.0.0.1}:3000:3000"]

  # docker compose --profile load up load
  load:
    <<: *client
    profiles: [load]
    command:
      - load
      - --data=/etc/openbell/clients/endpoints.json
      - --rate=5000
      - --seconds=300
      - --connections=2
      - --metrics=0.0.0.0:9106

  # docker compose run --rm cli order buy 100 WXYZ 99.50
  cli:
    <<: *client
    profiles: [cli]

  # docker compose run --rm -T volumes backup > backup.tar.gz
  volumes:
    <<: *openbell
    profiles: [volumes]
    network_mode: none
    logging: {driver: none}  # Or Docker would keep a copy of the archive.
    entrypoint: [sh, /etc/openbell/volumes]
    volumes:
      - ./compose/volumes:/etc/openbell/volumes:ro
      - secrets:/volumes/secrets
      - clients:/volumes/clients
      - gateway:/volumes/gateway
      - matching:/volumes/matching
      - market-data:/volumes/market-data

volumes:
  secrets:
  clients:
  host-clients:
  gateway:
  matching:
  market-data:
  prometheus:
  alertmanager:
  grafana:
