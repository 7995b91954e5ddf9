title: Shares beyond the band do not count towards a minimum size
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 105.00}
  - sell: {id: s2, size: 100, price: 105.01}
  - buy: {id: b1, size: 200, price: 106.00, tif: ioc, min_size: 200}
expect:
  trade: []
  cancelled: [{id: b1, size: 200, reason: min_size}]
