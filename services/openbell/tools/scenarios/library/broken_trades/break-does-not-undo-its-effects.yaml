title: The stop and the short sale test that a broken trade set off both stand
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - sell: {id: stop, size: 100, stop: 18.00, price: 19.00}
  - buy: {id: b1, size: 200, price: 18.00}
  - sell: {id: s1, size: 100, price: 18.00}
  - break: s1
  - sell: {id: short, size: 100, price: 18.00, short: true}
expect:
  short_sale_test: [{active: true}]
  book: [{bids: [[b1, 18.00, 100]], asks: [[short, 18.01, 100], [stop, 19.00, 100]]}]
