title: On 3 April 2016 a halt still refuses orders and replaces
as_of: 2016-04-03
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - sell: {id: s1, size: 200, price: 10.50}
  - halt: WXYZ
  - buy: {id: b1, size: 100, price: 10.20}
  - replace: {id: s1, price: 10.20}
expect:
  rejected: [{id: b1, reason: halted}, {id: s1, reason: halted}]
