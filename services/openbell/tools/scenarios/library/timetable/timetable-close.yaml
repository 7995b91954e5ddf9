title: Orders for the close are fixed at 15:50, and refused from 15:55 or 15:58
as_of: 2021-06-01
start: 15:49:59
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: a, size: 100, tif: close}
  - buy: {id: b, size: 100, tif: close}
  - cancel: a
  - clock: 15:50:00
  - cancel: b
  - replace: {id: b, size: 200}
  - clock: 15:54:59.999
  - buy: {id: c, size: 100, tif: close}
  - clock: 15:55:00
  - buy: {id: market, size: 100, tif: close}
  - clock: 15:57:59.999
  - buy: {id: d, size: 100, price: 9.00, tif: close}
  - clock: 15:58:00
  - buy: {id: limit, size: 100, price: 9.00, tif: close}
  - clock: 15:59:59.999
  - sell: {id: io, size: 100, price: 10.00, tif: close, imbalance_only: true}
expect:
  cancelled: [{id: a, reason: user}]
  rejected:
    - {id: b, reason: too_late}
    - {id: b, reason: too_late}
    - {id: market, reason: too_late}
    - {id: limit, reason: too_late}
