title: From 15:25 only a 20% fall stops the market
as_of: 2026-01-05
start: 15:25:00
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4650
  - index: 4350
  - clock: 15:59:59
  - index: 4000
expect:
  state: [{state: halted, reason: market_wide, time: "15:59:59"}]
