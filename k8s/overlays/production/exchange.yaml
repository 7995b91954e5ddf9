# docs/reference/configuration.md has every key.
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
# Shards must agree on their first day. `clock: {wall: true}` keeps New York's hours instead.
clock: {date: 2026-01-05}  # YOURS
# What the pods' memory limits can hold.
rules:
  max_open_orders: 55555  # 1,500,000 / (accounts x 3 protocols x shards)
  max_daily_ids: 3333333  # 10,000,000 / shards

shards: 3
gateways: 2
listen: 0.0.0.0
hosts: {risk: "risk-{}", matching: "matching-{}", gateway: "gateway-{}", market_data: market-data-0}
ports: {step: 0}
secrets: /etc/openbell/secrets
tls: true
