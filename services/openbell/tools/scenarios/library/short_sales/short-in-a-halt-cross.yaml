title: In a Halt Cross a short sale counts a cent above the last bid before the halt
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.00}
  - halt: WXYZ
  - cancel: b1
  - resume: WXYZ
  - sell: {id: s1, size: 200, price: 17.00, short: true}
  - buy: {id: b2, size: 100, price: 18.50}
  - clock: 10:05:00
expect:
  trade: [{buy: b2, sell: s1, size: 100, price: 18.01, cross: halt}]
