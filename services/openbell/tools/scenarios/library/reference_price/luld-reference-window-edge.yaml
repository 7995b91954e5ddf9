title: A print exactly 5 minutes old still counts
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 100.00, size: 100}
  - clock: 10:04:00
  - print: {venue: AWAY, price: 101.50, size: 100}
  - clock: 10:06:00
expect:
  bands:
    - {reference: 100.00}
    - {reference: 101.50, lower: 96.43, upper: 106.58, time: "10:05:01"}
