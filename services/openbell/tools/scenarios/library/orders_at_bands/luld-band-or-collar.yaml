title: Shares beyond the band are a matter for the collar if they are beyond that too
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: far, size: 100, price: 106.00}
  - sell: {id: s1, size: 100, price: 100.00}
  - buy: {id: b1, size: 200}  # Collared at 105.00.
  - sell: {id: s2, size: 100, price: 101.00}
  - buy: {id: b2, size: 200}  # Collared at 106.05.
expect:
  cancelled: [{id: b1, size: 100, reason: collar}, {id: b2, size: 100, reason: band}]
