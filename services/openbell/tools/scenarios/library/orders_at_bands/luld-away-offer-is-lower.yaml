title: A remainder goes to the band or under the away offer, whichever is lower
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: AWAY, ask: 105.00}
  - buy: {id: b1, size: 100, price: 108.00}
  - buy: {id: dark, size: 100, price: 108.00, hidden: true}
  - quote: {venue: AWAY, ask: 107.00}
  - buy: {id: b2, size: 100, price: 108.00}
expect:
  repriced: [{id: b1, price: 104.99}, {id: dark, price: 105.00}, {id: b2, price: 105.00}]
