title: An exempt symbol has no bands
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, luld: false}}
steps:
  - sell: {id: s1, size: 100, price: 150.00}
  - buy: {id: b1, size: 200, price: 150.00}
  - clock: 10:01:00
expect:
  bands: []
  state: []
  trade: [{buy: b1, sell: s1, size: 100, price: 150.00}]
