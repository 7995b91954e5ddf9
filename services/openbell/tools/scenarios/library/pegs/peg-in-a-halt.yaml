title: A halt cancels pegs, and rejects new ones though it takes other orders
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: mid, size: 100, peg: midpoint}
  - halt: WXYZ
  - buy: {id: halted, size: 100, peg: primary}
  - resume: WXYZ
  - buy: {id: paused, size: 100, peg: primary}
expect:
  cancelled: [{id: mid, reason: paused}]
  rejected: [{id: halted, reason: halted}, {id: paused, reason: halted}]
