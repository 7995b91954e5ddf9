title: Under $5 a limit may be 50 cents through the offer
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 2.00}}
steps:
  - sell: {id: s1, size: 100, price: 2.00}
  - buy: {id: fat, size: 100, price: 2.51}
  - buy: {id: b1, size: 100, price: 2.50}
expect:
  rejected: [{id: fat, reason: limit_protection}]
  trade: [{buy: b1, price: 2.00}]
