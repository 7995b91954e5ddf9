title: From 15:50 the indicator comes every 10 seconds, with no near or far price
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 10.00}
  - sell: {id: offer, size: 100, price: 10.10}
  - buy: {id: b1, size: 300, tif: close}
  - sell: {id: s1, size: 100, price: 10.00, tif: close}
  - clock: 15:50:19
expect:
  imbalance:
    - {time: "15:50:00", price: null, far_price: null, reference_price: 10.10, paired: 200}
    - {time: "15:50:10", price: null, far_price: null, imbalance: 100, side: buy}
