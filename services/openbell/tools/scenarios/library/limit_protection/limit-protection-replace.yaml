title: A replace too far through the offer is rejected, and leaves the order as it was
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - sell: {id: s1, size: 100, price: 100.00}
  - buy: {id: b1, size: 100, price: 99.00}
  - replace: {id: b1, price: 110.01}
expect:
  rejected: [{id: b1, reason: limit_protection}]
  book: [{bids: [[b1, 99.00, 100]], asks: [[s1, 100.00, 100]]}]
