title: After a 20% fall the market opens the next day, with new levels
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4000
  - next_day: 09:00:00
  - buy: {id: b1, size: 100, price: 90.00}
  - sell: {id: s1, size: 100, price: 90.00}
  - clock: 10:00:00
  - index: 3720.01
  - clock: 10:01:00
  - index: 3720
expect:
  trade: [{buy: b1, sell: s1, price: 90.00, time: "09:30:00"}]
  state:
    - {state: halted, reason: market_wide}
    - {state: trading, time: "09:30:00"}
    - {state: paused, reason: market_wide, time: "10:01:00"}
