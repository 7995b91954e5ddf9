title: A market order is routed to an offer at the band, and not to one beyond it
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: ARCA, ask: 105.00}
  - quote: {venue: BATS, ask: 105.01}
  - buy: {id: b1, size: 200, route: scan}
expect:
  routed: [{id: b1, venue: ARCA, size: 200, price: 105.00}]
  cancelled: [{id: b1, size: 100, reason: band}]
