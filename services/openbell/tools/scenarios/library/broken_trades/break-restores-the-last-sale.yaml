title: After a break, a circuit breaker's collars come from the sale before it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - print: {venue: AWAY, price: 98.00, size: 100}
  - buy: {id: b1, size: 100, price: 92.00}
  - sell: {id: s1, size: 100, price: 92.00}
  - break: s1
  - index: 4650
expect:
  auction_collar: [{reference: 98.00, lower: 93.10, upper: 102.90}]
