title: An away offer below the lower band, or a bid above the upper, protects nothing
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: ARCA, ask: 94.99}
  - sell: {id: s1, size: 100, price: 100.00}
  - buy: {id: b1, size: 200, price: 100.00}
  - quote: {venue: BATS, bid: 105.01}
  - sell: {id: s2, size: 200, price: 100.00}
expect:
  trade: [{buy: b1, sell: s1, price: 100.00}, {buy: b1, sell: s2, price: 100.00}]
  repriced: []
  limit_state: []
