title: A short sale follows an away bid down to its limit, where a long sale stays put
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.20}
  - sell: {id: short, size: 100, price: 18.00, short: true}
  - sell: {id: long, size: 100, price: 18.00}
  - quote: {venue: AWAY, bid: 18.10}
  - sell: {id: there, size: 100, price: 18.11}
  - quote: {venue: AWAY, bid: 18.04}
  - quote: {venue: AWAY, bid: 17.99}
  - quote: {venue: AWAY, bid: 17.50}
expect:
  repriced:
    - {id: short, price: 18.21}
    - {id: long, price: 18.21}
    - {id: short, price: 18.11}
    - {id: short, price: 18.05}
    - {id: short, price: 18.00}
  book: [{asks: [[short, 18.00, 100], [there, 18.11, 100], [long, 18.21, 100]]}]
