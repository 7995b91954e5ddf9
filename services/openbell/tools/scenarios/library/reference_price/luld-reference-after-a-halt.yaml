title: A halt's reopening print becomes the reference, and empties the window
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - halt: WXYZ
  - resume: WXYZ
  - buy: {id: b1, size: 100, price: 120.00}
  - sell: {id: s1, size: 100, price: 120.00}
  - clock: 10:04:59
  - print: {venue: AWAY, price: 100.00, size: 100}
  - clock: 10:07:00
expect:
  auction_collar: []
  bands:
    - {reference: 100.00}
    - {reference: 120.00, lower: 114.00, upper: 126.00, time: "10:05:00"}
