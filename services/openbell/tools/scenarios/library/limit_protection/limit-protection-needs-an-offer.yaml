title: A hidden or odd-lot offer is no national best offer, so it protects nobody
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - sell: {id: s1, size: 100, price: 100.00, hidden: true}
  - sell: {id: s2, size: 99, price: 100.00}
  - buy: {id: b1, size: 199, price: 200.00}
expect:
  rejected: []
  trade: [{sell: s2, size: 99}, {sell: s1, size: 100}]
