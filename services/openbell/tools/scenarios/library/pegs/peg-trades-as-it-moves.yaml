title: A peg that moves trades as an incoming order, at the resting order's price
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - sell: {id: dark, size: 100, price: 10.07, hidden: true}
  - buy: {id: mid, size: 100, peg: midpoint}
  - quote: {venue: AWAY, bid: 10.06, ask: 10.10}
expect:
  repriced: [{id: mid, price: 10.08}]
  trade: [{buy: mid, sell: dark, price: 10.07}]
