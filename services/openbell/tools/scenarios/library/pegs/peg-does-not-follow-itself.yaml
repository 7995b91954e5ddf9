title: A displayed peg does not hold up the bid that it follows
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: b1, size: 100, price: 10.04}
  - buy: {id: peg, size: 100, peg: primary}
  - cancel: b1
expect:
  repriced: [{id: peg, price: 10.00}]
