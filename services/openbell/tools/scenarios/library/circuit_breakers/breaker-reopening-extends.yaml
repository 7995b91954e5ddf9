title: A reopening below the collar waits 5 more minutes, and then sets the bands
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4650
  - buy: {id: b1, size: 100, price: 92.00}
  - sell: {id: s1, size: 100, price: 92.00}
  - clock: 10:20:00
expect:
  auction_collar:
    - {lower: 95.00, upper: 105.00, extension: 0}
    - {lower: 90.00, upper: 105.00, extension: 1, time: "10:15:00"}
  trade: [{buy: b1, sell: s1, price: 92.00, cross: halt, time: "10:20:00"}]
  bands: [{reference: 100.00}, {reference: 92.00, lower: 82.80, upper: 101.20}]
