title: A short stop that the triggering print reaches is tested when it enters
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - buy: {id: b1, size: 100, price: 17.95}
  - sell: {id: s1, size: 100, stop: 18.00, short: true}
  - print: {venue: AWAY, price: 18.00, size: 100}
expect:
  triggered: [{id: s1}]
  cancelled: [{id: s1, reason: short_sale}]
