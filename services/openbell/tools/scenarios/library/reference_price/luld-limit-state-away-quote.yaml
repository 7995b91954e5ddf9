title: An away bid at the band makes a limit state, in a locked market but not a crossed one
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - quote: {venue: ARCA, ask: 104.99}
  - quote: {venue: BATS, bid: 105.00}
  - clock: 10:01:00
  - quote: {venue: ARCA, ask: 105.00}
  - clock: 10:01:15
expect:
  limit_state: [{side: up, time: "10:01:00"}]
  state: [{state: paused, reason: luld, time: "10:01:15"}]
