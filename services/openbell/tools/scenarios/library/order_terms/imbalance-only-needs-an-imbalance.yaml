title: Imbalance-only orders do not trade with each other, or with the book
start: 15:45:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: b1, size: 100, price: 10.05, tif: close, imbalance_only: true}
  - sell: {id: s1, size: 100, price: 9.95, tif: close, imbalance_only: true}
  - sell: {id: dark, size: 100, price: 10.00, hidden: true}
  - clock: 16:00:00
expect:
  trade: []
