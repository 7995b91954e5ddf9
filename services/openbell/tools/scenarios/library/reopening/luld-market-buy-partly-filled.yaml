title: A market buy that would only partly fill moves the upper collar
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: m1, size: 200}
  - sell: {id: s1, size: 100, price: 106.00}
  - clock: 10:06:00
  - sell: {id: s2, size: 100, price: 107.00}
  - clock: 10:11:00
expect:
  auction_collar: [{extension: 0}, {lower: 95.00, upper: 115.50, extension: 1}]
  trade:
    - {buy: m1, sell: s1, price: 107.00, time: "10:10:15"}
    - {buy: m1, sell: s2, price: 107.00}
