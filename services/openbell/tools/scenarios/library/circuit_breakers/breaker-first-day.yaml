title: On 8 April 2013 the fall is measured from the index's prior close, which is a setting
as_of: 2013-04-08
symbols: {WXYZ: {prior_close: 100.00}}
rules: {circuit_breakers: {prior_close: 1500}}
steps:
  - index: 1395.01
  - clock: 10:01:00
  - index: 1395
expect:
  state: [{state: paused, reason: market_wide, time: "10:01:00"}]
