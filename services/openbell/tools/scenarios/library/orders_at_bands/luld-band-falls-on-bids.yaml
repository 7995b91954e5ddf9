title: When the band falls, the bids above it join the queue at it in priority order
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 103.00}
  - buy: {id: b2, size: 100, price: 104.00}
  - buy: {id: dark, size: 100, price: 104.50, hidden: true}
  - buy: {id: there, size: 100, price: 102.90}
  - print: {venue: AWAY, price: 98.00, size: 100}
  - clock: 10:00:30
expect:
  repriced: [{id: dark, price: 102.90}, {id: b2, price: 102.90}, {id: b1, price: 102.90}]
  limit_state: [{side: up, time: "10:00:30"}]
  book:
    - bids: [[there, 102.90, 100], [b2, 102.90, 100], [b1, 102.90, 100], [dark, 102.90, 100]]
