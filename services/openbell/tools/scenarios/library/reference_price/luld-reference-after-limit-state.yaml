title: After a limit state the mean replaces the reference, however young and near
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - print: {venue: AWAY, price: 100.50, size: 100}
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:05.500
  - cancel: b1
  - clock: 10:01:00
expect:
  limit_state: [{side: up}, {side: null, time: "10:00:05.500"}]
  bands:
    - {reference: 100.00}
    - {reference: 100.50, lower: 95.48, upper: 105.53, time: "10:00:06"}
