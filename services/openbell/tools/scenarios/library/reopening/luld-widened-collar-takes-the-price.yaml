title: A price that the third period's collar takes in reopens the stock a second later
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: b2, size: 100, price: 118.00}
  - sell: {id: s1, size: 100, price: 118.00}
  - clock: 10:11:00
expect:
  trade: [{buy: b2, sell: s1, price: 118.00, time: "10:10:16"}]
