title: A pause that ends at 15:49:59 still has a cross of its own
as_of: 2026-01-05
start: 15:44:44
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, price: 110.00}
  - clock: 15:46:00
  - sell: {id: s1, size: 100, price: 110.00}
  - clock: 15:50:00
expect:
  trade: [{buy: b1, sell: s1, price: 110.00, cross: halt, time: "15:49:59"}]
