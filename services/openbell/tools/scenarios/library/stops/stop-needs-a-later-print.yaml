title: A print before the stop was entered does not trigger it
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - print: {venue: AWAY, price: 51.00, size: 100}
  - buy: {id: b1, size: 100, stop: 50.50, price: 50.50}
  - clock: 10:01:00
  - print: {venue: AWAY, price: 51.00, size: 100}
expect:
  triggered: [{id: b1, time: "10:01:00"}]
