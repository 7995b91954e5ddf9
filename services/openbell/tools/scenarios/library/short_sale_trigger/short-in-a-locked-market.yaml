title: In a locked market the test applies
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.10}
  - quote: {venue: AWAY, ask: 18.10}
  - sell: {id: s1, size: 100, price: 18.10, short: true}
expect:
  trade: []
  repriced: [{id: s1, price: 18.11}]
