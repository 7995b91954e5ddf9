title: An order may name its own mode, and the incoming order's mode decides
symbols: {WXYZ: {prior_close: 10.00}}
firms: {AAAA: {anti_internalization: decrement}}
steps:
  - buy: {id: b1, size: 500, price: 10.00, firm: AAAA, self_match: cancel_oldest}
  - sell: {id: s1, size: 100, price: 10.00, firm: AAAA, self_match: cancel_newest}
  - sell: {id: s2, size: 100, price: 10.00, firm: AAAA}
  - sell: {id: s3, size: 100, price: 10.00, firm: AAAA, self_match: cancel_oldest}
expect:
  trade: []
  cancelled:
    - {id: s1, size: 100, reason: self_trade}
    - {id: b1, size: 100, reason: self_trade}
    - {id: s2, size: 100, reason: self_trade}
    - {id: b1, size: 400, reason: self_trade}
  book: [{bids: [], asks: [[s3, 10.00, 100]]}]
