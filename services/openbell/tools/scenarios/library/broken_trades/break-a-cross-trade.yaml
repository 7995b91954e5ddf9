title: A trade in the Closing Cross can be broken after hours
start: 15:45:00
symbols: {WXYZ: {prior_close: 50.00}}
steps:
  - buy: {id: b1, size: 200, tif: close}
  - sell: {id: s1, size: 100, price: 50.00, tif: close}
  - sell: {id: s2, size: 100, price: 50.00, tif: close}
  - clock: 16:05:00
  - break: s1
expect:
  broken: [{buy: b1, sell: s1, size: 100, price: 50.00, time: "16:05:00"}]
