title: With cancel_newest the rest of the incoming order goes, and the resting one stays
symbols: {WXYZ: {prior_close: 10.00}}
firms: {AAAA: {anti_internalization: cancel_newest}}
steps:
  - sell: {id: other, size: 100, price: 10.00}
  - sell: {id: own, size: 100, price: 10.00, firm: AAAA}
  - sell: {id: behind, size: 100, price: 10.00}
  - buy: {id: b1, size: 400, price: 10.00, firm: AAAA}
expect:
  trade: [{buy: b1, sell: other, size: 100}]
  cancelled: [{id: b1, size: 300, reason: self_trade}]
  book: [{bids: [], asks: [[own, 10.00, 100], [behind, 10.00, 100]]}]
