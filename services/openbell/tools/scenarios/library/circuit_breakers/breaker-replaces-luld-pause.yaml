title: A circuit breaker replaces a Limit Up-Limit Down pause, and its collars
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - clock: 10:01:00
  - index: 4650
  - clock: 10:16:00
expect:
  state:
    - {state: paused, reason: luld}
    - {state: paused, reason: market_wide, time: "10:01:00"}
    - {state: trading, time: "10:16:00"}
  auction_collar:
    - {reference: 105.00, lower: 95.00, upper: 110.25}
    - {reference: 100.00, lower: 95.00, upper: 105.00, extension: 0}
