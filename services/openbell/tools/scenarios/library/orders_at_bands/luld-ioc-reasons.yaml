title: An IOC is cancelled for the band only if its limit would have reached the next shares
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: empty, size: 100, price: 106.00, tif: ioc}
  - sell: {id: s1, size: 100, price: 106.00}
  - buy: {id: reaches, size: 100, price: 106.00, tif: ioc}
  - buy: {id: short, size: 100, price: 105.99, tif: ioc}
  - quote: {venue: AWAY, ask: 104.00}
  - buy: {id: behind, size: 100, price: 106.00, tif: ioc}
expect:
  repriced: []
  cancelled:
    - {id: empty, reason: unfilled}
    - {id: reaches, reason: band}
    - {id: short, reason: unfilled}
    - {id: behind, reason: trade_through}
