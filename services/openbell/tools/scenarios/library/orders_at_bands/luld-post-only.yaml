title: A post-only order that the band keeps from the offer is repriced, not cancelled
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 106.00}
  - buy: {id: b1, size: 100, price: 106.00, post_only: true}
expect:
  cancelled: []
  repriced: [{id: b1, price: 105.00}]
