title: In a cross a short sale counts a cent above the bid, so a long sale fills instead
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - quote: {venue: AWAY, bid: 18.00, ask: 18.10}
  - sell: {id: short, size: 100, tif: close, short: true}
  - sell: {id: long, size: 100, price: 18.00, tif: close}
  - buy: {id: b1, size: 200, price: 18.00, tif: close}
  - clock: 16:00:00
expect:
  trade: [{buy: b1, sell: long, size: 100, price: 18.00, cross: close}]
  cancelled: [{id: short, size: 100, reason: unfilled}, {id: b1, size: 100, reason: unfilled}]
