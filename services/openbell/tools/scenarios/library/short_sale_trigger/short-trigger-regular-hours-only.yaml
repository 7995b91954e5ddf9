title: A print before 09:30 or from 16:00 does not start the test
as_of: 2012-01-03
start: 09:29:59
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 17.00, size: 100}
  - clock: 09:31:00
  - print: {venue: AWAY, price: 20.00, size: 100}
  - clock: 16:00:00
  - print: {venue: AWAY, price: 17.00, size: 100}
expect:
  short_sale_test: []
