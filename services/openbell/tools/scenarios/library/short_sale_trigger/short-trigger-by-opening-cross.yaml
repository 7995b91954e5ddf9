title: The Opening Cross can start the test
as_of: 2012-01-03
start: 09:20:00
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - buy: {id: b1, size: 100, price: 18.00, tif: open}
  - sell: {id: s1, size: 100, price: 18.00, tif: open, short: true}
  - clock: 09:30:00
expect:
  trade: [{buy: b1, sell: s1, price: 18.00, cross: open}]
  short_sale_test: [{active: true, time: "09:30:00"}]
