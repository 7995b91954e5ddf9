title: On 7 April 2013 the circuit breakers are not yet in force
as_of: 2013-04-07
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 3000
expect:
  state: []
