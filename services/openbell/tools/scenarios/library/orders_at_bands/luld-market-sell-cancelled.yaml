title: A market sell trades down to the lower band, and the rest is cancelled
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 96.00}
  - buy: {id: b2, size: 100, price: 95.00}
  - buy: {id: b3, size: 100, price: 94.99}
  - sell: {id: s1, size: 300}
expect:
  trade: [{buy: b1, price: 96.00}, {buy: b2, price: 95.00}]
  cancelled: [{id: s1, size: 100, reason: band}]
  limit_state: []
