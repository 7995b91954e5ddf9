title: A mean just under 1% away moves nothing, even if it would round to 1%
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 100.99, size: 100}
  - print: {venue: AWAY, price: 101.00, size: 100}
  - clock: 10:10:00
expect:
  bands: [{reference: 100.00}]
