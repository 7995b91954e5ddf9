title: A circuit breaker stops a limit state's 15 seconds
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 95.00}
  - clock: 10:00:10
  - index: 4650
  - clock: 10:01:00
expect:
  limit_state: [{side: down}]
  state: [{state: paused, reason: market_wide, time: "10:00:10"}]
