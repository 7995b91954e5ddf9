title: A trade here 1% lower moves the bands down, and they stay when the window empties
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 99.00}
  - sell: {id: s1, size: 100, price: 99.00}
  - clock: 10:10:00
expect:
  bands:
    - {reference: 100.00}
    - {reference: 99.00, lower: 94.05, upper: 103.95, time: "10:00:30"}
