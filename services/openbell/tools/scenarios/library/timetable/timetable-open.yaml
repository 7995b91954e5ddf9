title: Orders for the open are fixed at 09:25, and refused from 09:28 or 09:29:30
as_of: 2026-01-05
start: 09:24:59
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - sell: {id: a, size: 100, tif: open}
  - sell: {id: b, size: 100, tif: open}
  - cancel: a
  - clock: 09:25:00
  - cancel: b
  - clock: 09:27:59.999
  - sell: {id: c, size: 100, tif: open}
  - clock: 09:28:00
  - sell: {id: market, size: 100, tif: open}
  - clock: 09:29:29.999
  - sell: {id: d, size: 100, price: 11.00, tif: open}
  - clock: 09:29:30
  - sell: {id: limit, size: 100, price: 11.00, tif: open}
  - buy: {id: io, size: 100, price: 9.00, tif: open, imbalance_only: true}
expect:
  cancelled: [{id: a, reason: user}]
  rejected:
    - {id: b, reason: too_late}
    - {id: market, reason: too_late}
    - {id: limit, reason: too_late}
