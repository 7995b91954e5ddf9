title: Under $5 the close may be up to 50 cents outside our quote
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 2.00}}
steps:
  - buy: {id: bid, size: 100, price: 1.99}
  - sell: {id: offer, size: 100, price: 2.01}
  - buy: {id: b1, size: 300, tif: close}
  - sell: {id: s1, size: 100, price: 2.51, tif: close}
  - sell: {id: s2, size: 100, price: 2.52, tif: close}
  - clock: 16:00:00
expect:
  trade: [{sell: offer, price: 2.51}, {sell: s1, price: 2.51}]
