title: At $3 or less the collar moves by 15 cents, and stops at one tick
as_of: 2026-01-05
symbols: {AAAA: {prior_close: 2.00}, BBBB: {prior_close: 0.10}}
steps:
  - sell: {id: s1, symbol: AAAA, size: 100, price: 1.60}
  - clock: 10:00:01
  - sell: {id: s2, symbol: BBBB, size: 100, price: 0.025}
  - clock: 10:01:00
  - sell: {id: m1, symbol: AAAA, size: 100}
  - clock: 10:05:30
expect:
  auction_collar:
    - {symbol: AAAA, reference: 1.60, lower: 1.45, upper: 2.40, extension: 0}
    - {symbol: BBBB, reference: 0.025, lower: 0.0001, upper: 0.175, extension: 0}
    - {symbol: AAAA, reference: 1.60, lower: 1.30, upper: 2.40, extension: 1}
