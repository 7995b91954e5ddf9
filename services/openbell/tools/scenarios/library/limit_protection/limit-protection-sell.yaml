title: A sell more than 10% below the away bid is rejected
as_of: 2017-02-06
symbols: {WXYZ: {prior_close: 50.00, luld: false}}
steps:
  - quote: {venue: AWAY, bid: 50.05}
  - sell: {id: fat, size: 100, price: 45.04}  # The limit is 45.045.
  - sell: {id: ioc, size: 100, price: 45.04, tif: ioc}
  - sell: {id: s1, size: 100, price: 45.05}
expect:
  rejected: [{id: fat, reason: limit_protection}, {id: ioc, reason: limit_protection}]
  repriced: [{id: s1, price: 50.06}]
