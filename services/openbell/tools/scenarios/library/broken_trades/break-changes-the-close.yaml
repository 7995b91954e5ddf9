title: A broken trade cannot become the official close
as_of: 2026-01-05
start: 15:59:00
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - print: {venue: AWAY, price: 100.50, size: 100}
  - buy: {id: b1, size: 100, price: 100.90}
  - sell: {id: s1, size: 100, price: 100.90}
  - break: b1
  - next_day: 09:30:00
expect:
  bands: [{reference: 100.00}, {reference: 100.50}]
