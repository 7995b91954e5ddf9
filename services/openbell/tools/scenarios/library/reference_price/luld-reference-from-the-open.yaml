title: The Opening Cross is the first reference, and the first print in the window
as_of: 2026-01-05
start: 09:20:00
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 102.00, tif: open}
  - sell: {id: s1, size: 100, price: 102.00, tif: open}
  - clock: 09:30:10
  - print: {venue: AWAY, price: 104.04, size: 100}
  - clock: 09:31:00
expect:
  bands:
    - {reference: 102.00, lower: 96.90, upper: 107.10, time: "09:30:00"}
    - {reference: 103.02, lower: 97.87, upper: 108.17, time: "09:30:30"}  # Exactly 1% higher.
