title: A second day's 10% fall starts the count again
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - next_day: 10:00:00
  - print: {venue: AWAY, price: 16.20, size: 100}
  - next_day: 10:00:00
  - buy: {id: b1, size: 100, price: 16.20}
  - sell: {id: s1, size: 100, short: true}
expect:
  short_sale_test: [{active: true}]
  cancelled: [{id: s1, reason: short_sale}]
