title: A hidden short sale moves up as the bid reaches or passes it, and comes back
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.00}
  - sell: {id: s1, size: 100, price: 18.05, short: true, hidden: true}
  - quote: {venue: AWAY, bid: 18.05}
  - quote: {venue: AWAY, bid: 18.10}
  - quote: {venue: AWAY, bid: 18.00}
expect:
  cancelled: []
  repriced: [{id: s1, price: 18.06}, {id: s1, price: 18.11}, {id: s1, price: 18.05}]
