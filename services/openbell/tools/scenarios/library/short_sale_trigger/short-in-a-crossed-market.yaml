title: While the NBBO is crossed there is no test
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.10}
  - quote: {venue: AWAY, ask: 18.05}
  - sell: {id: s1, size: 100, price: 18.10, short: true}
expect:
  trade: [{buy: b1, sell: s1, price: 18.10}]
