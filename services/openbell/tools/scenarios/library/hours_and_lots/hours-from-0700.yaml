title: On 17 March 2013 the day still starts at 07:00
as_of: 2013-03-17
start: 06:59:59
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: early, size: 100, price: 10.00}
  - clock: 07:00:00
  - buy: {id: b1, size: 100, price: 10.00}
expect:
  rejected: [{id: early, reason: closed}]
