title: The next day's bands start from the official close, which also picks their width
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 3.10}}
steps:
  - buy: {id: b1, size: 100, price: 3.00, tif: close}
  - sell: {id: s1, size: 100, price: 3.00, tif: close}
  - next_day: 09:30:00
expect:
  bands: [{lower: 2.79, upper: 3.41}, {reference: 3.00, lower: 2.40, upper: 3.60}]
