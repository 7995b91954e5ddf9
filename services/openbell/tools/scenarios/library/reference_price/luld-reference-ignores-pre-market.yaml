title: With no Opening Cross the reference is the prior close, whatever traded earlier
as_of: 2026-01-05
start: 09:29:50
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 103.00, size: 100}
  - clock: 09:32:00
expect:
  bands: [{reference: 100.00, time: "09:30:00"}]
