title: Yesterday's trade cannot be broken
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 100, price: 50.00}
  - sell: {id: s1, size: 100, price: 50.00}
  - next_day: 10:00:00
  - break: b1
expect:
  broken: []
  rejected: [{id: b1}]
