title: From 24 February 2020 a Tier 2 band over $3 has one width all day
as_of: 2020-02-24
start: 09:29:59
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - clock: 15:36:00
expect:
  bands: [{reference: 100.00, lower: 90.00, upper: 110.00, time: "09:30:00"}]
