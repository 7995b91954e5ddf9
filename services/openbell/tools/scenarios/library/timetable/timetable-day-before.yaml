title: On 31 May 2021 every ordinary order for the close is refused from 15:50
as_of: 2021-05-31
start: 15:50:00
symbols: {WXYZ: {prior_close: 10.00}}
steps:
  - buy: {id: market, size: 100, tif: close}
  - buy: {id: limit, size: 100, price: 10.00, tif: close}
expect:
  rejected: [{id: market, reason: too_late}, {id: limit, reason: too_late}]
