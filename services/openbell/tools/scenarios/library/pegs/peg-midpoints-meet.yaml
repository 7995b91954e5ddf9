title: Two midpoint pegs trade with each other, in a locked market too
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - sell: {id: s1, size: 200, peg: midpoint}
  - buy: {id: b1, size: 100, peg: midpoint}
  - quote: {venue: ARCA, bid: 10.10}
  - buy: {id: b2, size: 100, peg: midpoint}
expect:
  trade: [{buy: b1, sell: s1, price: 10.05}, {buy: b2, sell: s1, price: 10.10}]
