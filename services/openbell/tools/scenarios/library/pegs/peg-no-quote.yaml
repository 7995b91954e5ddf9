title: A peg needs the side that it follows, on entry and afterwards
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00}
  - buy: {id: mid, size: 100, peg: midpoint}
  - buy: {id: market, size: 100, peg: market}
  - sell: {id: offer, size: 100, peg: primary}
  - buy: {id: bid, size: 100, peg: primary}
  - quote: {venue: AWAY, ask: 10.10}
expect:
  rejected:
    - {id: mid, reason: no_quote}
    - {id: market, reason: no_quote}
    - {id: offer, reason: no_quote}
  cancelled: [{id: bid, reason: no_quote}]
