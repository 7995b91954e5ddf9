title: An order rests beyond the band in a pause, and meets the new band when it ends
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: b2, size: 100, price: 130.00}
  - clock: 10:05:15
expect:
  repriced: [{id: b2, price: 110.25, time: "10:05:15"}]
  limit_state: [{side: up, time: "10:00:00"}, {side: up, time: "10:05:15"}]
