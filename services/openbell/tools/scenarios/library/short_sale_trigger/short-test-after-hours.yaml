title: The test lasts after the close, though the price has recovered
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - print: {venue: AWAY, price: 21.00, size: 100}
  - clock: 17:00:00
  - buy: {id: b1, size: 100, price: 21.00, tif: extended}
  - sell: {id: s1, size: 100, price: 21.00, tif: extended, short: true}
  - clock: 20:00:00
expect:
  short_sale_test: [{active: true}]
  repriced: [{id: s1, price: 21.01}]
  trade: []
