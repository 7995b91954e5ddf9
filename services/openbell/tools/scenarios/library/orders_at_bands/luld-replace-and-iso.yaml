title: A replace and an ISO are held to the band too
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 106.00}
  - buy: {id: b1, size: 100, price: 100.00}
  - replace: {id: b1, price: 106.00}
  - buy: {id: sweep, size: 100, price: 106.00, iso: true}
expect:
  trade: []
  repriced: [{id: b1, price: 105.00}, {id: sweep, price: 105.00}]
