title: A regulatory halt replaces a pause, and its reopening has no collars
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - halt: WXYZ
  - buy: {id: b2, size: 100, price: 130.00}
  - sell: {id: s1, size: 100, price: 130.00}
  - clock: 10:10:00
  - resume: WXYZ
  - clock: 10:15:00
expect:
  state:
    - {state: paused, reason: luld}
    - {state: halted, reason: regulatory}
    - {state: paused, reason: regulatory, time: "10:10:00"}
    - {state: trading, time: "10:15:00"}
  trade: [{buy: b2, sell: s1, price: 130.00}]
