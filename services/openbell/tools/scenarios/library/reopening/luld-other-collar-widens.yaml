title: A price beyond the other collar moves that one
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - cancel: b1
  - buy: {id: b2, size: 100, price: 94.00}
  - sell: {id: s1, size: 100, price: 94.00}
  - clock: 10:11:00
expect:
  auction_collar: [{extension: 0}, {lower: 89.75, upper: 110.25, extension: 1}]
  trade: [{buy: b2, sell: s1, price: 94.00, time: "10:10:15"}]
