title: A broken trade leaves the mean that moves the bands
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 101.00, size: 100}
  - buy: {id: b1, size: 100, price: 104.00}
  - sell: {id: s1, size: 100, price: 104.00}
  - break: b1
  - clock: 10:01:00
expect:
  bands: [{reference: 100.00}, {reference: 101.00, time: "10:00:30"}]
