title: In a pause the indicator goes out every second
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - sell: {id: s1, size: 300, price: 105.00}
  - clock: 10:00:17
expect:
  imbalance:
    - {cross: halt, price: 105.00, paired: 100, imbalance: 200, side: sell, time: "10:00:16"}
    - {cross: halt, price: 105.00, paired: 100, imbalance: 200, side: sell, time: "10:00:17"}
