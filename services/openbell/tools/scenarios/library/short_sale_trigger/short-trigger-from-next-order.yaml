title: The short sale that starts the test finishes its sweep, and the next one is stopped
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - buy: {id: b1, size: 100, price: 18.00}
  - buy: {id: b2, size: 200, price: 17.90}
  - sell: {id: s1, size: 200, price: 17.90, short: true}
  - sell: {id: s2, size: 100, price: 17.90, short: true}
expect:
  trade: [{buy: b1, sell: s1, price: 18.00}, {buy: b2, sell: s1, size: 100, price: 17.90}]
  short_sale_test: [{active: true}]
  repriced: [{id: s2, price: 17.91}]
