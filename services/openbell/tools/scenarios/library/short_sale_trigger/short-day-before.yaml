title: On 27 February 2011 a short sale is marked, and not tested
as_of: 2011-02-27
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 17.00, size: 100}
  - buy: {id: b1, size: 100, price: 17.00}
  - sell: {id: s1, size: 100, price: 17.00, short: true}
expect:
  short_sale_test: []
  trade: [{buy: b1, sell: s1, price: 17.00}]
