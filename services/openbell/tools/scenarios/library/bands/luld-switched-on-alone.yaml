title: Bands can be switched on alone, with another width
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
rules: {luld: {enabled: true, tier_1_percent: 2}}
steps:
  - buy: {id: b1, size: 100, price: 103.00}
expect:
  bands: [{lower: 98.00, upper: 102.00}]
  repriced: [{id: b1, price: 102.00}]
