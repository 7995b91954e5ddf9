title: From 09:28 the full indicator comes every second
as_of: 2026-01-05
start: 09:27:55
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 9.90}
  - sell: {id: offer, size: 100, price: 10.10}
  - buy: {id: b1, size: 100, price: 10.02, tif: open}
  - sell: {id: s1, size: 100, price: 10.02, tif: open}
  - clock: 09:28:02
expect:
  imbalance:
    - {time: "09:28:00", price: 10.02, far_price: 10.02, reference_price: 10.02, paired: 100}
    - {time: "09:28:01", price: 10.02}
    - {time: "09:28:02", price: 10.02}
