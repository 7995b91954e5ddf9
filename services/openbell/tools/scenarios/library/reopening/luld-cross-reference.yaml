title: Of equally good prices, the reopening takes the one nearest the band that was hit
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - cancel: b1
  - buy: {id: b2, size: 100, price: 108.00}
  - sell: {id: s1, size: 100, price: 99.00}
  - clock: 10:05:15
expect:
  trade: [{buy: b2, sell: s1, price: 105.00, cross: halt}]
