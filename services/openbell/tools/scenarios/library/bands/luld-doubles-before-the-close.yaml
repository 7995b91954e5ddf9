title: At 15:35 every band doubles, except Tier 2 over $3
as_of: 2026-01-05
start: 15:34:00
symbols:
  AAAA: {prior_close: 100.00, tier: 1}
  BBBB: {prior_close: 3.01}
  CCCC: {prior_close: 3.00}
  DDDD: {prior_close: 0.50}
  EEEE: {prior_close: 0.10}
steps:
  - clock: 15:36:00
expect:
  bands:
    - {symbol: AAAA, lower: 95.00, upper: 105.00}
    - {symbol: BBBB, lower: 2.71, upper: 3.31}
    - {symbol: CCCC, lower: 2.40, upper: 3.60}
    - {symbol: DDDD, lower: 0.35, upper: 0.65}
    - {symbol: EEEE, lower: 0.025, upper: 0.175}
    - {symbol: AAAA, lower: 90.00, upper: 110.00, time: "15:35:00"}
    - {symbol: CCCC, lower: 1.80, upper: 4.20, time: "15:35:00"}
    - {symbol: DDDD, lower: 0.20, upper: 0.80, time: "15:35:00"}
    - {symbol: EEEE, lower: 0.0001, upper: 0.25, time: "15:35:00"}
