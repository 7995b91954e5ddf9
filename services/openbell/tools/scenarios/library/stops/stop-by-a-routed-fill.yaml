title: A routed fill is a print, and triggers a stop
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - quote: {venue: AWAY, ask: 50.10}
  - buy: {id: stop, size: 100, stop: 50.10, price: 50.00}
  - buy: {id: b1, size: 100, price: 50.10, route: scan}
expect:
  triggered: [{id: stop}]
  book: [{bids: [[stop, 50.00, 100]]}]
