title: The prior close picks the percentage, which is then taken of the reference
as_of: 2026-01-05
start: 09:20:00
symbols: {WXYZ: {prior_close: 3.10}}
steps:
  - buy: {id: b1, size: 100, price: 2.50, tif: open}
  - sell: {id: s1, size: 100, price: 2.50, tif: open}
  - clock: 09:30:00
expect:
  bands: [{reference: 2.50, lower: 2.25, upper: 2.75, time: "09:30:00"}]
