# The default symbols and accounts. docs/configuration.md has every key.
listen: 0.0.0.0
hosts:
  risk: "risk-{}.risk"
  matching: "matching-{}.matching"
  gateway: "gateway-{}.gateway"
  market_data: market-data
ports: {step: 0}
secrets: /etc/openbell/secrets
redis_url: redis://redis:6379/0
journal_days: 2
