title: A late limit is held to the 09:28 reference price and the prior close
as_of: 2026-01-05
start: 09:27:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 10.20}
  - sell: {id: offer, size: 100, price: 10.40}
  - buy: {id: b1, size: 100, tif: open}
  - sell: {id: s1, size: 100, tif: open}
  - clock: 09:28:00
  - buy: {id: late-buy, size: 100, price: 11.00, tif: open}
  - sell: {id: late-sell, size: 100, price: 9.00, tif: open}
expect:
  repriced: [{id: late-buy, price: 10.30}, {id: late-sell, price: 10.00}]
