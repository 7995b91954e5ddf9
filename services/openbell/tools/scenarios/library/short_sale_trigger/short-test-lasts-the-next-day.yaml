title: The test lasts all the next day, and no longer
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - next_day: 08:00:00
  - buy: {id: b1, size: 100, price: 18.00}
  - sell: {id: s1, size: 100, price: 18.00, short: true}
  - next_day: 08:00:00
  - buy: {id: b2, size: 100, price: 18.00}
  - sell: {id: s2, size: 100, price: 18.00, short: true}
expect:
  short_sale_test: [{active: true}, {active: false}]
  repriced: [{id: s1, price: 18.01}]
  trade: [{buy: b2, sell: s2}]
