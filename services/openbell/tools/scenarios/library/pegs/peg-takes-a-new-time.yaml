title: Pegs that move keep their order, behind the order that moved them
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: p1, size: 100, peg: primary}
  - buy: {id: p2, size: 100, peg: primary}
  - buy: {id: b1, size: 100, price: 10.02}
  - buy: {id: b2, size: 100, price: 10.02}
expect:
  repriced: [{id: p1, price: 10.02}, {id: p2, price: 10.02}]
  book: [{bids: [[b1, 10.02, 100], [p1, 10.02, 100], [p2, 10.02, 100], [b2, 10.02, 100]]}]
