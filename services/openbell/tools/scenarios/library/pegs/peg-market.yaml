title: A market peg takes the offer, and then follows the next one
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - sell: {id: s1, size: 100, price: 10.05}
  - sell: {id: s2, size: 100, price: 10.07}
  - buy: {id: b1, size: 300, peg: market}
expect:
  trade: [{sell: s1, price: 10.05}, {sell: s2, price: 10.07}]
  repriced: [{id: b1, price: 10.07}, {id: b1, price: 10.10}]
  book: [{bids: [[b1, 10.10, 100]], asks: []}]
