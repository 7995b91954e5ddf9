title: An order repriced to the band stays there when the band moves away
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 50, price: 108.00}
  - print: {venue: AWAY, price: 102.00, size: 100}
  - clock: 10:01:00
expect:
  bands: [{upper: 105.00}, {upper: 107.10}]
  repriced: [{id: b1, price: 105.00}]
  book: [{bids: [[b1, 105.00, 50]]}]
