title: An away offer below the lower band is not the offer that a limit is measured from
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: AWAY, ask: 80.00}
  - buy: {id: b1, size: 100, price: 100.00}
expect:
  rejected: []
  book: [{bids: [[b1, 100.00, 100]]}]
