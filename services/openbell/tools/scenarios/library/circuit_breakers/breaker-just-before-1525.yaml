title: A 7% fall at 15:24:59 still pauses the market
as_of: 2026-01-05
start: 15:24:59
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4650
  - clock: 15:40:00
expect:
  state: [{state: paused, reason: market_wide}, {state: trading, time: "15:39:59"}]
