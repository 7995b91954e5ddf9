title: A stop that is triggered by the trade that trips the guard waits for the cross
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - buy: {id: b1, size: 100, price: 100.00}
  - buy: {id: b2, size: 100, price: 96.00}
  - buy: {id: b3, size: 100, price: 90.00}
  - sell: {id: stop, size: 100, stop: 97.00}
  - sell: {id: s1, size: 200, price: 96.00}
  - clock: 10:01:00
expect:
  triggered: [{id: stop, time: "10:00:00"}]
  trade:
    - {buy: b1, sell: s1}
    - {buy: b2, sell: s1}
    - {buy: b3, sell: stop, price: 90.00, cross: halt, time: "10:01:00"}
