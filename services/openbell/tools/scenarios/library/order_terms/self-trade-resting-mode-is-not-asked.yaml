title: A resting order's own mode does not stop an incoming order that has none
symbols: {WXYZ: {prior_close: 10.00}}
firms: {AAAA: {}}
steps:
  - buy: {id: b1, size: 100, price: 10.00, firm: AAAA, self_match: cancel_newest}
  - sell: {id: s1, size: 100, price: 10.00, firm: AAAA}
expect:
  trade: [{buy: b1, sell: s1}]
