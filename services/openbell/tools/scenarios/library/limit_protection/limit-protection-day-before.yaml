title: On 5 February 2017 a limit may be any distance through the offer
as_of: 2017-02-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - sell: {id: s1, size: 100, price: 100.00}
  - buy: {id: fat, size: 100, price: 1000.00}
expect:
  trade: [{buy: fat, price: 100.00}]
