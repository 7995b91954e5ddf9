title: The reference does not move in a limit state, or in the pause after it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - clock: 10:00:20
  - print: {venue: AWAY, price: 104.00, size: 100}
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:02:00
expect:
  bands: [{reference: 100.00}]
  state: [{state: paused, reason: luld, time: "10:00:35"}]
