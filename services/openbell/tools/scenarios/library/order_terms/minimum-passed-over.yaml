title: Smaller orders pass over a hidden order's minimum
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: block, size: 1000, price: 10.02, hidden: true, min_size: 500}
  - buy: {id: b1, size: 499, price: 10.00}
  - sell: {id: small, size: 499, price: 10.00}
  - sell: {id: large, size: 500, price: 10.00}
expect:
  trade: [{buy: b1, sell: small, price: 10.00}, {buy: block, sell: large, size: 500, price: 10.02}]
