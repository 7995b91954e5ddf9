title: A pause that lasts into the last 10 minutes ends in the Closing Cross
as_of: 2026-01-05
start: 15:44:46
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, price: 110.00}
  - clock: 15:46:00
  - sell: {id: s1, size: 100, price: 110.00}
  - clock: 16:00:00
expect:
  state: [{state: paused, time: "15:45:01"}, {state: trading, time: "16:00:00"}]
  trade: [{buy: b1, sell: s1, price: 110.00, cross: close}]
