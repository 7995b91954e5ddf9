title: A stop is collared from the quote at the moment when it is triggered
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: gone, size: 100, price: 50.00}
  - sell: {id: stop, size: 200, stop: 49.00}
  - cancel: gone
  - buy: {id: b1, size: 100, price: 47.00}
  - buy: {id: b2, size: 100, price: 44.64}  # The collar is 44.65.
  - print: {venue: AWAY, price: 49.00, size: 100}
expect:
  trade: [{buy: b1, sell: stop, price: 47.00}]
  cancelled: [{id: gone}, {id: stop, size: 100, reason: collar}]
