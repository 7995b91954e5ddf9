title: From 18 March 2013 the day starts at 04:00
as_of: 2013-03-18
start: 03:59:59
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: early, size: 100, price: 10.00}
  - clock: 04:00:00
  - buy: {id: b1, size: 100, price: 10.00}
  - sell: {id: s1, size: 100, price: 10.00}
expect:
  rejected: [{id: early, reason: closed}]
  trade: [{buy: b1, sell: s1, time: "04:00:00"}]
