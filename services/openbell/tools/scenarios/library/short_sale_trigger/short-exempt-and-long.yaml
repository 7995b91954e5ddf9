title: The test does not touch an exempt or a long sale
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 200, price: 18.00}
  - sell: {id: exempt, size: 100, price: 18.00, short: exempt}
  - sell: {id: long, size: 100}
expect:
  trade: [{sell: exempt, price: 18.00}, {sell: long, price: 18.00}]
