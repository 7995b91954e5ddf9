title: With no reopening print, the last sale becomes the bands' reference
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - print: {venue: AWAY, price: 99.50, size: 100}
  - index: 4650
  - clock: 10:15:00
expect:
  bands: [{reference: 100.00}, {reference: 99.50, lower: 89.55, upper: 109.45, time: "10:15:00"}]
