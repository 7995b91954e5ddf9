title: Primary pegs follow their own side of the quote
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: b1, size: 100, peg: primary}
  - sell: {id: s1, size: 100, peg: primary}
  - quote: {venue: AWAY, bid: 10.02, ask: 10.10}
  - quote: {venue: AWAY, bid: 10.02, ask: 10.15}
  - quote: {venue: AWAY, bid: 9.95, ask: 10.15}
expect:
  repriced: [{id: b1, price: 10.02}, {id: s1, price: 10.15}, {id: b1, price: 9.95}]
  book: [{bids: [[b1, 9.95, 100]], asks: [[s1, 10.15, 100]]}]
