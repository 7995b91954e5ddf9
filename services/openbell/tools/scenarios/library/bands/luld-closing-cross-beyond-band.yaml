title: A cross may trade outside the bands
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, price: 115.00, tif: close}
  - sell: {id: s1, size: 100, price: 115.00, tif: close}
  - clock: 16:00:00
expect:
  repriced: []
  trade: [{buy: b1, sell: s1, size: 100, price: 115.00, cross: close}]
