title: A buy trades up to the upper band, and the rest is repriced to it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 104.00}
  - sell: {id: s2, size: 100, price: 105.00}
  - sell: {id: s3, size: 100, price: 105.01}
  - buy: {id: b1, size: 300, price: 110.00}
expect:
  trade: [{sell: s1, price: 104.00}, {sell: s2, price: 105.00}]
  repriced: [{id: b1, price: 105.00}]
  limit_state: [{side: up}]
  book: [{bids: [[b1, 105.00, 100]], asks: [[s3, 105.01, 100]]}]
