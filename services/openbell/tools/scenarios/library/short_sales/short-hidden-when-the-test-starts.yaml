title: A hidden short sale at the bid moves up as soon as the test starts
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - quote: {venue: AWAY, bid: 18.00}
  - sell: {id: s1, size: 100, price: 18.00, short: true, hidden: true}
  - clock: 10:01:00
  - print: {venue: AWAY, price: 18.00, size: 100}
expect:
  repriced: [{id: s1, price: 18.01, time: "10:01:00"}]
