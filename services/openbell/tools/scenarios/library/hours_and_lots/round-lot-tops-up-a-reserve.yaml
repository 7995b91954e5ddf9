title: At $500 a reserve order is topped up once it shows under 40 shares
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 500.00}}
steps:
  - sell: {id: reserve, size: 400, price: 500.00, show: 80}
  - sell: {id: behind, size: 100, price: 500.00}
  - buy: {id: b1, size: 40, price: 500.00}
  - buy: {id: b2, size: 1, price: 500.00}
  - buy: {id: b3, size: 1, price: 500.00}
expect:
  trade: [{buy: b1, sell: reserve}, {buy: b2, sell: reserve}, {buy: b3, sell: behind}]
