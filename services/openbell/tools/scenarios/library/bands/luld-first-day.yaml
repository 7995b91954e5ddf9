title: On 8 April 2013 bands take the place of the cross-market pause
as_of: 2013-04-08
symbols: {WXYZ: {prior_close: 100.00, sp500: true}}
steps:
  - print: {venue: AWAY, price: 100.00, size: 100}
  - print: {venue: AWAY, price: 90.00, size: 100}
expect:
  bands: [{lower: 95.00, upper: 105.00}]
  state: []
