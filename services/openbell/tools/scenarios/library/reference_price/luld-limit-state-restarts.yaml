title: A limit state that ends just short of 15 seconds counts for nothing
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - sell: {id: s1, size: 100, price: 95.00}
  - clock: 10:00:14.999
  - cancel: s1
  - sell: {id: s2, size: 100, price: 95.00}
  - clock: 10:00:30
expect:
  limit_state: [{side: down}, {side: null}, {side: down, time: "10:00:14.999"}]
  state: [{state: paused, reason: luld, time: "10:00:29.999"}]
