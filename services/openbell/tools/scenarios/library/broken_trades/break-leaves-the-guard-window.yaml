title: A broken trade cannot trip the volatility guard later
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, price: 100.00}
  - sell: {id: s1, size: 100, price: 100.00}
  - break: b1
  - buy: {id: b2, size: 100, price: 104.00}
  - sell: {id: s2, size: 100, price: 104.00}
expect:
  state: []
  trade: [{buy: b1}, {buy: b2}]
