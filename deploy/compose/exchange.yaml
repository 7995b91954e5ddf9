# The default symbols and accounts. docs/reference/configuration.md has every key.
listen: 0.0.0.0
hosts: {risk: risk, matching: matching, gateway: gateway, market_data: market-data}
secrets: /etc/openbell/secrets
redis_url: redis://redis:6379/0
journal_days: 2
