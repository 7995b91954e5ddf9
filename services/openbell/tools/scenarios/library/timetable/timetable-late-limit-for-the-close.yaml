title: A late limit is held to the 15:50 and 15:55 reference prices
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 10.00}
  - sell: {id: offer, size: 100, price: 10.10}
  - buy: {id: b1, size: 100, tif: close}
  - sell: {id: s1, size: 100, tif: close}
  - clock: 15:52:00  # The reference was the midpoint, 10.05.
  - replace: {id: offer, price: 10.04}
  - buy: {id: in-time, size: 100, price: 10.50, tif: close}
  - sell: {id: in-time-too, size: 100, price: 9.50, tif: close}
  - clock: 15:55:00  # It is now 10.02.
  - buy: {id: late-buy, size: 100, price: 10.50, tif: close}
  - sell: {id: late-sell, size: 100, price: 9.50, tif: close}
  - buy: {id: within, size: 100, price: 10.05, tif: close}
expect:
  repriced: [{id: late-buy, price: 10.05}, {id: late-sell, price: 10.02}]
