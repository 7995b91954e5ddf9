title: The mean is not weighted by size, leaves out odd lots, and rounds halves up
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 101.00, size: 100}
  - print: {venue: AWAY, price: 103.01, size: 50000}
  - print: {venue: AWAY, price: 96.00, size: 99}
  - clock: 10:01:00
expect:
  bands:
    - {reference: 100.00}
    - {reference: 102.01, lower: 96.91, upper: 107.11, time: "10:00:30"}  # 102.005
