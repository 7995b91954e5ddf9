title: After a 20% fall there is no Closing Cross, and no trading after hours
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, tif: close}
  - sell: {id: s1, size: 100, tif: close}
  - index: 4000
  - clock: 16:30:00
  - buy: {id: b2, size: 100, price: 100.00, tif: extended}
expect:
  trade: []
  cancelled: [{id: b1, reason: unfilled}, {id: s1, reason: unfilled}]
  rejected: [{id: b2, reason: halted}]
