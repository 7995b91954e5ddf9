title: A circuit breaker leaves a regulatory halt as it is
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - halt: WXYZ
  - index: 4650
  - clock: 10:20:00
  - index: 4000
expect:
  state: [{state: halted, reason: regulatory}]
  auction_collar: []
