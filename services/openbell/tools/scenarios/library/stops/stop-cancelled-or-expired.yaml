title: A waiting stop can be cancelled, and a day stop expires at the close
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 100, stop: 50.10}
  - buy: {id: b2, size: 100, stop: 60.00}
  - cancel: b1
  - print: {venue: AWAY, price: 50.10, size: 100}
  - clock: 16:00:00
expect:
  triggered: []
  cancelled: [{id: b1, reason: user}, {id: b2, reason: expired, time: "16:00:00"}]
