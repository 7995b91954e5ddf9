title: At $500, 40 shares make a quote, and count in the bands' window
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 500.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 510.00, size: 40}
  - print: {venue: AWAY, price: 490.00, size: 39}
  - clock: 10:01:00
  - buy: {id: b1, size: 39, price: 535.50}
  - clock: 10:02:00
  - buy: {id: b2, size: 1, price: 535.50}
expect:
  bands: [{reference: 500.00}, {reference: 510.00, lower: 484.50, upper: 535.50}]
  limit_state: [{side: up, time: "10:02:00"}]
