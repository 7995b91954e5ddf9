title: A short sale may trade half a cent above the bid
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.00, ask: 18.01}
  - buy: {id: mid, size: 100, peg: midpoint}
  - sell: {id: s1, size: 100, short: true}
expect:
  trade: [{buy: mid, sell: s1, price: 18.005}]
