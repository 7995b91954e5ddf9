title: An imbalance-only order is a limit order for the open or the close
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: market, size: 100, tif: close, imbalance_only: true}
  - buy: {id: day, size: 100, price: 10.00, imbalance_only: true}
expect:
  rejected: [{id: market, reason: bad_combination}, {id: day, reason: bad_combination}]
