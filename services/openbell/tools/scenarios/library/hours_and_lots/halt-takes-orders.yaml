title: From 4 April 2016 orders and replaces in a halt wait for its cross
as_of: 2016-04-04
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - sell: {id: s1, size: 200, price: 10.50}
  - halt: WXYZ
  - buy: {id: limit, size: 100, price: 10.20}
  - buy: {id: market, size: 100}
  - replace: {id: s1, price: 10.20}
  - clock: 10:10:00
  - resume: WXYZ
  - clock: 10:15:00
expect:
  rejected: []
  trade:
    - {buy: market, sell: s1, price: 10.20, cross: halt, time: "10:15:00"}
    - {buy: limit, sell: s1, price: 10.20, cross: halt}
