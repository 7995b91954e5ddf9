title: Each level trips once, and a jump to level 2 uses up level 1
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4350
  - clock: 10:20:00
  - index: 5000
  - index: 4650
  - index: 4350
  - index: 4000.01
expect:
  state: [{state: paused, reason: market_wide}, {state: trading, time: "10:15:00"}]
