title: On 7 April 2013 there is still a cross-market pause, and no band
as_of: 2013-04-07
symbols: {WXYZ: {prior_close: 100.00, sp500: true}}
steps:
  - print: {venue: AWAY, price: 100.00, size: 100}
  - print: {venue: AWAY, price: 90.00, size: 100}
expect:
  bands: []
  state: [{state: paused, reason: cross_market}]
