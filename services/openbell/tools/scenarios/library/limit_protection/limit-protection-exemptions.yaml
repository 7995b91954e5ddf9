title: ISOs, orders for a cross, pegs, stops and orders in a halt are exempt
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - quote: {venue: AWAY, bid: 99.00, ask: 100.00}
  - buy: {id: sweep, size: 100, price: 150.00, iso: true, tif: ioc}
  - buy: {id: close, size: 100, price: 150.00, tif: close}
  - buy: {id: peg, size: 100, price: 150.00, peg: primary}
  - buy: {id: stop, size: 100, price: 150.00, stop: 101.00}
  - buy: {id: plain, size: 100, price: 150.00}
  - halt: WXYZ
  - buy: {id: halted, size: 100, price: 150.00}
  - resume: WXYZ
  - buy: {id: paused, size: 100, price: 150.00}
expect:
  rejected: [{id: plain, reason: limit_protection}]
