title: A peg stops at the band, and a pause cancels it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: AWAY, bid: 104.00, ask: 105.00}
  - buy: {id: mid, size: 100, peg: midpoint}
  - quote: {venue: AWAY, bid: 105.00, ask: 107.00}
  - clock: 10:00:15
expect:
  repriced: [{id: mid, price: 105.00}]
  cancelled: [{id: mid, reason: paused, time: "10:00:15"}]
