title: A price one cent beyond the collar costs 5 more minutes
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: b2, size: 100, price: 110.26}
  - sell: {id: s1, size: 100, price: 110.26}
  - clock: 10:11:00
expect:
  auction_collar:
    - {lower: 95.00, upper: 110.25, extension: 0}
    - {reference: 105.00, lower: 95.00, upper: 115.50, extension: 1, time: "10:05:15"}
  trade: [{buy: b2, sell: s1, price: 110.26, time: "10:10:15"}]
  state: [{state: paused}, {state: trading, time: "10:10:15"}]
