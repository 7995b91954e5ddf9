title: Only prints in regular hours trigger a stop
start: 09:00:00
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 100, stop: 50.10, price: 50.10, tif: extended}
  - print: {venue: AWAY, price: 50.50, size: 100}
  - clock: 16:00:00
  - print: {venue: AWAY, price: 50.50, size: 100}
expect:
  rejected: []
  triggered: []
