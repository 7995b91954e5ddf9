title: Hidden shares and odd lots at the band make no limit state, until they show a round lot
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: dark, size: 500, price: 105.00, hidden: true}
  - buy: {id: b1, size: 99, price: 105.00}
  - clock: 10:01:00
  - buy: {id: b2, size: 1, price: 105.00}
expect:
  limit_state: [{side: up, time: "10:01:00"}]
  state: []
