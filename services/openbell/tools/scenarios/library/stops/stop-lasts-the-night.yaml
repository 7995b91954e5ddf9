title: A gtc stop waits through the night
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - sell: {id: stop, size: 100, stop: 49.00, tif: gtc}
  - next_day: 10:00:00
  - buy: {id: b1, size: 100, price: 48.90}
  - print: {venue: AWAY, price: 49.00, size: 100}
expect:
  trade: [{buy: b1, sell: stop, price: 48.90}]
