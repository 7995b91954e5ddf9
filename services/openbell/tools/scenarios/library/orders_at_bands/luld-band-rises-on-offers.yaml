title: When the band rises, the offers below it are repriced, and the stock may be paused
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 96.00}
  - sell: {id: s2, size: 100, price: 95.50}
  - print: {venue: AWAY, price: 102.00, size: 100}
  - clock: 10:01:00
expect:
  repriced: [{id: s2, price: 96.90}, {id: s1, price: 96.90}]
  state: [{state: paused, reason: luld, time: "10:00:45"}]
  auction_collar: [{reference: 96.90, lower: 92.05, upper: 107.10}]  # The step, 4.845, is 4.85.
