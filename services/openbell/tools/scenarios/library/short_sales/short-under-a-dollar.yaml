title: Under $1 a short sale rests a hundredth of a cent above the bid
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 1.20}}
steps:
  - print: {venue: AWAY, price: 1.08, size: 100}
  - quote: {venue: AWAY, bid: 1.00}
  - sell: {id: s1, size: 100, price: 0.90, short: true}
  - quote: {venue: AWAY, bid: 0.9999}
  - quote: {venue: AWAY, bid: 0.95}
expect:
  repriced: [{price: 1.01}, {price: 1.00}, {price: 0.9501}]
