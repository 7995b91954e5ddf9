title: With no national best bid there is no test
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: odd, size: 50, price: 17.50}
  - sell: {id: s1, size: 100, price: 17.00, short: true}
expect:
  trade: [{buy: odd, sell: s1, size: 50, price: 17.50}]
  repriced: []
