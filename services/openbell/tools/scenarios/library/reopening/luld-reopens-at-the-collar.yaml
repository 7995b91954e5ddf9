title: A price exactly at the collar reopens the stock, and becomes the reference
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: b2, size: 100, price: 110.25}
  - sell: {id: s1, size: 100, price: 110.25}
  - clock: 10:06:00
expect:
  trade: [{buy: b2, sell: s1, price: 110.25, cross: halt, time: "10:05:15"}]
  bands: [{reference: 100.00}, {reference: 110.25, lower: 104.74, upper: 115.76}]
