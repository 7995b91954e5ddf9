title: The Opening Cross triggers a stop, which trades after it
start: 09:00:00
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: stop, size: 100, stop: 50.10}
  - buy: {id: b1, size: 100, price: 50.10, tif: open}
  - sell: {id: s1, size: 200, price: 50.10}
  - clock: 09:30:00
expect:
  trade: [{buy: b1, cross: open}, {buy: stop, sell: s1, price: 50.10, cross: null}]
