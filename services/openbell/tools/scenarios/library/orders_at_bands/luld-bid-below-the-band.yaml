title: A bid below the lower band rests, and can trade once the band has moved
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 94.00}
  - sell: {id: s1, size: 100, price: 94.00, tif: ioc}
  - print: {venue: AWAY, price: 96.00, size: 100}
  - clock: 10:00:30
  - sell: {id: s2, size: 100, price: 94.00, tif: ioc}
expect:
  repriced: []
  cancelled: [{id: s1, reason: band}]
  trade: [{buy: b1, sell: s2, price: 94.00}]
