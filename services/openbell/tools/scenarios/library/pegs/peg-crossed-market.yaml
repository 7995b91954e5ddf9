title: A crossed market has no midpoint, but still has a bid
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: mid, size: 100, peg: midpoint}
  - buy: {id: bid, size: 100, peg: primary, offset: -0.10}
  - quote: {venue: ARCA, bid: 10.11}
  - sell: {id: late, size: 100, peg: midpoint}
expect:
  cancelled: [{id: mid, reason: no_quote}]
  repriced: [{id: bid, price: 10.01}]
  rejected: [{id: late, reason: no_quote}]
