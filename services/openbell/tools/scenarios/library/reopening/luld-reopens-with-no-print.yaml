title: With nothing to pair, the stock reopens around the band that was hit
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - clock: 10:06:00
expect:
  auction_collar: [{reference: 105.00, lower: 95.00, upper: 110.25, extension: 0}]
  state: [{state: paused, time: "10:00:15"}, {state: trading, time: "10:05:15"}]
  trade: []
  bands: [{reference: 100.00}, {reference: 105.00, lower: 99.75, upper: 110.25, time: "10:05:15"}]
