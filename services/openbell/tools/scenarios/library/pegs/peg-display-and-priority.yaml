title: Only a primary peg with no offset is displayed, and so trades first
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: market, size: 100, peg: market, offset: -0.10}
  - buy: {id: hidden, size: 100, peg: primary, hidden: true}
  - buy: {id: shown, size: 100, peg: primary}
  - sell: {id: s1, size: 300, price: 10.00}
expect:
  trade: [{buy: shown}, {buy: market}, {buy: hidden}]
