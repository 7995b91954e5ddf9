title: From the third period on, the stock reopens in the first second that it can
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 105.00}
  - clock: 10:00:15
  - buy: {id: m1, size: 100}
  - clock: 10:11:00.500
  - sell: {id: s1, size: 100, price: 108.00}
  - clock: 10:12:00
expect:
  auction_collar:
    - {upper: 110.25, extension: 0}
    - {upper: 115.50, extension: 1, time: "10:05:15"}
    - {upper: 120.75, extension: 2, time: "10:10:15"}
  trade: [{buy: m1, sell: s1, price: 108.00, time: "10:11:01"}]
