title: Only a sell can be marked short
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - buy: {id: b1, size: 100, price: 20.00, short: true}
expect:
  rejected: [{id: b1, reason: bad_combination}]
