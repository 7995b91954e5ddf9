title: An imbalance-only sell counts at our offer in the Opening Cross
start: 09:00:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 10.00}
  - sell: {id: offer, size: 100, price: 10.10}
  - buy: {id: moo, size: 300, tif: open}
  - clock: 09:29:59
  - sell: {id: io, size: 500, price: 9.90, tif: open, imbalance_only: true}
  - clock: 09:30:00
expect:
  trade:
    - {buy: moo, sell: offer, size: 100, price: 10.10, cross: open}
    - {buy: moo, sell: io, size: 200, price: 10.10, cross: open}
  cancelled: [{id: io, size: 300, reason: unfilled}]
