title: A resting minimum is not met by several orders together
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - sell: {id: s1, size: 300, price: 10.00}
  - sell: {id: s2, size: 300, price: 10.00}
  - buy: {id: block, size: 600, price: 10.00, hidden: true, min_size: 500}
expect:
  trade: []
  book: [{bids: [[block, 10.00, 600]], asks: [[s1, 10.00, 300], [s2, 10.00, 300]]}]
