title: A stop must be on the tick, and does not go with a peg or a cross
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - quote: {venue: AWAY, bid: 10.00, ask: 10.10}
  - buy: {id: tick, size: 100, stop: 10.105}
  - buy: {id: peg, size: 100, stop: 10.20, peg: primary}
  - buy: {id: close, size: 100, stop: 10.20, tif: close}
expect:
  rejected:
    - {id: tick, reason: bad_price}
    - {id: peg, reason: bad_combination}
    - {id: close, reason: bad_combination}
