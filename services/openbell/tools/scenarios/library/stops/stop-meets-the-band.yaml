title: A run of stops ends at the band
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 97.00}
  - buy: {id: b2, size: 100, price: 95.00}
  - buy: {id: b3, size: 100, price: 94.00}
  - sell: {id: first, size: 100, stop: 97.00}
  - sell: {id: market, size: 100, stop: 95.00}
  - sell: {id: limit, size: 100, stop: 95.00, price: 80.00}
  - sell: {id: s1, size: 100, price: 97.00}
expect:
  trade: [{buy: b1, sell: s1}, {buy: b2, sell: first, price: 95.00}]
  cancelled: [{id: market, reason: band}]
  repriced: [{id: limit, price: 95.00}]
  limit_state: [{side: down}]
