title: A midpoint finer than $0.0001 rounds down for a buy and up for a sell
symbols: {WXYZ: {prior_close: 0.50}}
steps:
  - quote: {venue: AWAY, bid: 0.5000, ask: 0.5003}
  - buy: {id: b1, size: 100, peg: midpoint}
  - sell: {id: s1, size: 100, peg: midpoint}
expect:
  trade: []
  book: [{bids: [[b1, 0.5001, 100]], asks: [[s1, 0.5002, 100]]}]
