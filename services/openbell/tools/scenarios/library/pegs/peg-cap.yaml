title: A peg follows the quote only as far as its price
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: b1, size: 100, peg: midpoint, price: 10.07}
  - sell: {id: s1, size: 100, peg: primary, price: 10.25}
  - quote: {venue: AWAY, bid: 10.00, ask: 10.20}
  - quote: {venue: AWAY, bid: 10.00, ask: 10.30}
  - quote: {venue: AWAY, bid: 9.80, ask: 10.30}
expect:
  repriced: [{id: b1, price: 10.07}, {id: s1, price: 10.30}, {id: b1, price: 10.05}]
