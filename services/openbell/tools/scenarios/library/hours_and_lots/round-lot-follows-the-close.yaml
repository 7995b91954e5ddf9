title: A close over $250 makes the next day's round lot 40 shares
as_of: 2026-01-05
start: 15:45:00
symbols: {WXYZ: {prior_close: 250.00}}
steps:
  - buy: {id: today, size: 400, price: 240.00, show: 40}
  - print: {venue: AWAY, price: 251.00, size: 100}
  - next_day: 09:00:00
  - buy: {id: tomorrow, size: 400, price: 240.00, show: 40}
expect:
  rejected: [{id: today, reason: bad_size}]
