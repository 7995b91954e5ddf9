# docs/configuration.md has every key. Add `clock: {wall: true}` to keep New York's hours.
symbols:  # YOURS
  WXYZ: {prior_close: 100.00}
  MNOP: {prior_close: 40.00}
  JKLM: {prior_close: 25.00}
  ABCD: {prior_close: 10.00}
  PENY: {prior_close: 1.20}
accounts:  # YOURS
  DEMO1: {firm: AAAA}
  DEMO2: {firm: CCCC}
  ADMIN: {firm: ANON, operator: true}
redis_url: rediss://redis.example.com:6379/0  # YOURS

shards: 3
gateways: 2
listen: 0.0.0.0
hosts:
  risk: "risk-{}.risk"
  matching: "matching-{}.matching"
  gateway: "gateway-{}.gateway"
  market_data: market-data
ports: {step: 0}
secrets: /etc/openbell/secrets
tls: true
