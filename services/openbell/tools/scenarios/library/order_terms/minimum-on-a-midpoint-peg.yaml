title: A midpoint peg may have a minimum, and a displayed order may not
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - sell: {id: shown, size: 500, price: 10.10, min_size: 200}
  - sell: {id: mid, size: 500, peg: midpoint, min_size: 200}
  - buy: {id: b1, size: 100, price: 10.05, tif: ioc}
  - buy: {id: b2, size: 200, price: 10.05, tif: ioc}
expect:
  rejected: [{id: shown, reason: bad_combination}]
  cancelled: [{id: b1, reason: unfilled}]
  trade: [{buy: b2, sell: mid, size: 200, price: 10.05}]
