title: A short sale takes the hidden and odd-lot bids above the best, and rests a cent above it
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.00}
  - buy: {id: odd, size: 50, price: 18.01}
  - buy: {id: dark, size: 100, price: 18.02, hidden: true}
  - sell: {id: s1, size: 300, price: 17.90, short: true}
expect:
  trade: [{buy: dark, size: 100, price: 18.02}, {buy: odd, size: 50, price: 18.01}]
  repriced: [{id: s1, price: 18.01}]
  book: [{bids: [[b1, 18.00, 100]], asks: [[s1, 18.01, 150]]}]
