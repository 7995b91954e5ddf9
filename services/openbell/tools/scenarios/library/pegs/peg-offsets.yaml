title: An offset is added, for a sell as for a buy
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: b1, size: 100, peg: primary, offset: 0.01}
  - buy: {id: b2, size: 100, peg: market, offset: -0.07}
  - sell: {id: s1, size: 100, peg: primary, offset: 0.02}
  - sell: {id: s2, size: 100, peg: market, offset: 0.08}
expect:
  repriced: []
  book: [{bids: [[b2, 10.03, 100], [b1, 10.01, 100]], asks: [[s2, 10.08, 100], [s1, 10.12, 100]]}]
