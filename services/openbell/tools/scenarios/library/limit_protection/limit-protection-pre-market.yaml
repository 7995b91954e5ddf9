title: Limit Order Protection also holds before the open
as_of: 2026-01-05
start: 08:00:00
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - sell: {id: s1, size: 100, price: 100.00}
  - buy: {id: fat, size: 100, price: 110.01}
expect:
  rejected: [{id: fat, reason: limit_protection}]
