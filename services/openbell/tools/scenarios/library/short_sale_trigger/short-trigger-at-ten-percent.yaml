title: The test starts with a print exactly 10% down, of any size
as_of: 2011-02-28
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.01, size: 100}
  - clock: 10:01:00
  - print: {venue: AWAY, price: 18.00, size: 1}
  - print: {venue: AWAY, price: 17.00, size: 100}
expect:
  short_sale_test: [{active: true, time: "10:01:00"}]
