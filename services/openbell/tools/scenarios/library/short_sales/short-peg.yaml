title: A short peg to the bid stays a cent above it
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.00, ask: 18.10}
  - sell: {id: s1, size: 100, peg: market, short: true}
  - quote: {venue: AWAY, bid: 17.90, ask: 18.10}
expect:
  repriced: [{id: s1, price: 17.91}]
