title: A trade at the band ends the limit state, and the bands move to it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:05
  - sell: {id: s1, size: 100}
  - clock: 10:01:00
expect:
  trade: [{buy: b1, sell: s1, price: 105.00}]
  limit_state: [{side: up}, {side: null, time: "10:00:05"}]
  bands: [{reference: 100.00}, {reference: 105.00, lower: 99.75, upper: 110.25, time: "10:00:06"}]
  state: []
