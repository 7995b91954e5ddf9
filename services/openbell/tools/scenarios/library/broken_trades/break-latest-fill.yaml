title: Breaking one fill of an order leaves its other fill, and its open shares, alone
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 500, price: 50.00}
  - sell: {id: s1, size: 100, price: 50.00}
  - sell: {id: s2, size: 200, price: 50.00}
  - break: b1
expect:
  broken: [{buy: b1, sell: s2, size: 200, price: 50.00}]
  book: [{bids: [[b1, 50.00, 200]], asks: []}]
