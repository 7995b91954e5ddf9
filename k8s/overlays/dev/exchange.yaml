# The default symbols and accounts. docs/reference/configuration.md has every key.
listen: 0.0.0.0
hosts: {risk: "risk-{}", matching: "matching-{}", gateway: "gateway-{}", market_data: market-data-0}
ports: {step: 0}
secrets: /etc/openbell/secrets
redis_url: redis://redis:6379/0
journal_days: 2
# What the pods' memory limits can hold.
rules:
  max_open_orders: 166666  # 1,500,000 / (accounts x 3 protocols x shards)
  max_daily_ids: 10000000  # 10,000,000 / shards
