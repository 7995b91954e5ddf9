title: Bands round to the nearest tick, halves up, and are at least one tick
as_of: 2026-01-05
symbols:
  AAAA: {prior_close: 10.10, tier: 1}
  BBBB: {prior_close: 0.8355}
  CCCC: {prior_close: 1.01}
  DDDD: {prior_close: 0.0001}
steps:
  - clock: 10:01:00
expect:
  bands:
    - {symbol: AAAA, lower: 9.60, upper: 10.61}  # 9.595 and 10.605
    - {symbol: BBBB, lower: 0.6684, upper: 1.00}  # 1.0026
    - {symbol: CCCC, lower: 0.808, upper: 1.21}  # 1.212
    - {symbol: DDDD, lower: 0.0001, upper: 0.0002}  # 0.000025 and 0.000175
