title: With no bid left, short sales go back to their own limits in priority order
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.20}
  - sell: {id: s1, size: 100, price: 18.00, short: true}
  - sell: {id: s2, size: 100, price: 18.00, short: true}
  - sell: {id: s3, size: 100, price: 18.21}
  - cancel: b1
expect:
  repriced:
    - {id: s1, price: 18.21}
    - {id: s2, price: 18.21}
    - {id: s1, price: 18.00}
    - {id: s2, price: 18.00}
  book: [{asks: [[s1, 18.00, 100], [s2, 18.00, 100], [s3, 18.21, 100]]}]
