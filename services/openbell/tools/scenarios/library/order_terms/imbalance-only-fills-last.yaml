title: An imbalance-only buy counts at our bid, and takes only what the others leave
start: 15:45:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: bid, size: 100, price: 10.00}
  - sell: {id: offer, size: 100, price: 10.10}
  - buy: {id: io, size: 500, price: 10.05, tif: close, imbalance_only: true}
  - buy: {id: moc, size: 100, tif: close}
  - sell: {id: s1, size: 400, tif: close}
  - clock: 16:00:00
expect:
  trade:
    - {buy: moc, sell: s1, size: 100, price: 10.00}
    - {buy: bid, sell: s1, size: 100, price: 10.00}
    - {buy: io, sell: s1, size: 200, price: 10.00}
