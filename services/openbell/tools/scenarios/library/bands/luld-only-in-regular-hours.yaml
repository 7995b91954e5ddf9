title: There are no bands before 09:30 or from 16:00
as_of: 2026-01-05
start: 09:00:00
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 120.00}
  - buy: {id: b1, size: 100, price: 120.00}
  - clock: 16:00:00
  - buy: {id: b2, size: 100, price: 80.00, tif: extended}
  - sell: {id: s2, size: 100, price: 80.00, tif: extended}
expect:
  trade: [{buy: b1, price: 120.00}, {buy: b2, price: 80.00}]
  repriced: []
