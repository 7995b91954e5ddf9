title: The order that printed finishes first, and then the stops enter oldest first
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - sell: {id: s1, size: 100, price: 50.10}
  - sell: {id: s2, size: 100, price: 50.20}
  - sell: {id: s3, size: 100, price: 50.30}
  - sell: {id: s4, size: 100, price: 50.40}
  - sell: {id: s5, size: 100, price: 50.50}
  - buy: {id: next, size: 100, stop: 50.30}
  - buy: {id: older, size: 100, stop: 50.20}
  - buy: {id: newer, size: 100, stop: 50.10}
  - buy: {id: b1, size: 200, price: 50.20}
expect:
  triggered: [{id: older}, {id: newer}, {id: next}]
  trade:
    - {buy: b1, sell: s1}
    - {buy: b1, sell: s2}
    - {buy: older, sell: s3}
    - {buy: newer, sell: s4}
    - {buy: next, sell: s5}
