title: A band's width depends on the tier and the prior close
as_of: 2026-01-05
symbols:
  AAAA: {prior_close: 100.00, tier: 1}
  BBBB: {prior_close: 100.00}
  CCCC: {prior_close: 100.00, sp500: true}
  DDDD: {prior_close: 3.01, tier: 1}
  EEEE: {prior_close: 3.00, tier: 1}
  FFFF: {prior_close: 0.75}
  GGGG: {prior_close: 0.7499}
  HHHH: {prior_close: 0.10, tier: 1}
steps:
  - clock: 10:01:00
expect:
  bands:
    - {symbol: AAAA, reference: 100.00, lower: 95.00, upper: 105.00}
    - {symbol: BBBB, lower: 90.00, upper: 110.00}
    - {symbol: CCCC, lower: 95.00, upper: 105.00}
    - {symbol: DDDD, lower: 2.86, upper: 3.16}
    - {symbol: EEEE, lower: 2.40, upper: 3.60}
    - {symbol: FFFF, lower: 0.60, upper: 0.90}
    - {symbol: GGGG, lower: 0.5999, upper: 0.8999}
    - {symbol: HHHH, lower: 0.025, upper: 0.175}
