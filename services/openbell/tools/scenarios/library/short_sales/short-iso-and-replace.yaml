title: An ISO and a replace are tested too
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.00}
  - sell: {id: sweep, size: 100, price: 17.90, short: true, iso: true}
  - sell: {id: s1, size: 100, price: 18.50, short: true}
  - replace: {id: s1, price: 18.00}
expect:
  trade: []
  repriced: [{id: sweep, price: 18.01}, {id: s1, price: 18.01}]
