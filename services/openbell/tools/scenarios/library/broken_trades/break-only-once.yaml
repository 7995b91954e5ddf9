title: A trade can be broken only once
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 100, price: 50.00}
  - sell: {id: s1, size: 100, price: 50.00}
  - break: b1
  - break: s1
expect:
  broken: [{buy: b1, sell: s1}]
  rejected: [{reason: too_late}]
