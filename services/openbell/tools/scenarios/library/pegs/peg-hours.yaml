title: Pegs need regular hours, and do not join the Closing Cross
start: 09:29:59
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: early, size: 100, peg: midpoint}
  - clock: 09:30:00
  - buy: {id: mid, size: 100, peg: midpoint, tif: extended}
  - sell: {id: moc, size: 100, tif: close}
  - clock: 16:00:00
  - buy: {id: late, size: 100, peg: midpoint, tif: extended}
expect:
  rejected: [{id: early, reason: closed}, {id: late, reason: closed}]
  trade: []
  cancelled: [{id: mid, reason: expired}, {id: moc, reason: unfilled}]
