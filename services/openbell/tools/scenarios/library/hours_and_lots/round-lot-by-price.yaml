title: A round lot is 100, 40, 10 or 1 share, by the prior close
as_of: 2025-11-03
symbols:
  AAAA: {prior_close: 250.00}
  BBBB: {prior_close: 250.01}
  CCCC: {prior_close: 1000.00}
  DDDD: {prior_close: 1000.01}
  EEEE: {prior_close: 10000.00}
  FFFF: {prior_close: 10000.01}
steps:
  - buy: {id: a40, symbol: AAAA, size: 400, price: 240.00, show: 40}
  - buy: {id: b40, symbol: BBBB, size: 400, price: 240.00, show: 40}
  - buy: {id: b100, symbol: BBBB, size: 400, price: 240.00, show: 100}
  - buy: {id: c10, symbol: CCCC, size: 400, price: 990.00, show: 10}
  - buy: {id: d10, symbol: DDDD, size: 400, price: 990.00, show: 10}
  - buy: {id: e1, symbol: EEEE, size: 40, price: 9900.00, show: 1}
  - buy: {id: f1, symbol: FFFF, size: 40, price: 9900.00, show: 1}
expect:
  rejected:
    - {id: a40, reason: bad_size}
    - {id: b100, reason: bad_size}
    - {id: c10, reason: bad_size}
    - {id: e1, reason: bad_size}
