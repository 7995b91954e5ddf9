title: When the doubled band narrowed at 09:45, a bid above it was repriced
as_of: 2019-06-03
start: 09:40:00
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 108.00}
  - clock: 09:45:15
expect:
  repriced: [{id: b1, price: 105.00, time: "09:45:00"}]
  limit_state: [{side: up, time: "09:45:00"}]
  state: [{state: paused, reason: luld, time: "09:45:15"}]
