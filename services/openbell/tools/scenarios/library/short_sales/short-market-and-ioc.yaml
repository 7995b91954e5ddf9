title: What the test stops of a market or IOC order is cancelled
as_of: 2012-01-03
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.00}
  - sell: {id: market, size: 100, short: true}
  - sell: {id: at, size: 100, price: 18.00, tif: ioc, short: true}
  - sell: {id: above, size: 100, price: 18.01, tif: ioc, short: true}
  - quote: {venue: AWAY, bid: 18.05}
  - sell: {id: behind, size: 100, short: true}
  - sell: {id: routable, size: 100, short: true, route: scan}
expect:
  trade: []
  routed: []
  cancelled:
    - {id: market, reason: short_sale}
    - {id: at, reason: short_sale}
    - {id: above, reason: unfilled}
    - {id: behind, reason: short_sale}  # It comes before trade_through.
    - {id: routable, reason: short_sale}
