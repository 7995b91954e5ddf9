title: A short sale that was shown above the bid may trade at its price after the bid reaches it
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.00}
  - sell: {id: s1, size: 100, price: 18.05, short: true}
  - quote: {venue: AWAY, bid: 18.05}
  - buy: {id: b1, size: 100, price: 18.05}
expect:
  repriced: []
  trade: [{buy: b1, sell: s1, price: 18.05}]
