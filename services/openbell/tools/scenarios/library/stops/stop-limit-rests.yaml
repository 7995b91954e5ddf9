title: A stop-limit enters as a new limit order, behind those already there
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - sell: {id: stop, size: 100, stop: 49.90, price: 49.95}
  - sell: {id: s1, size: 100, price: 49.95}
  - print: {venue: AWAY, price: 49.80, size: 100}
expect:
  triggered: [{id: stop}]
  book: [{asks: [[s1, 49.95, 100], [stop, 49.95, 100]]}]
