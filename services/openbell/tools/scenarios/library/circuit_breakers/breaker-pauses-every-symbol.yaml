title: A 7% fall pauses every symbol, with collars around its last sale or prior close
as_of: 2026-01-05
symbols:
  AAAA: {prior_close: 100.00}
  BBBB: {prior_close: 2.00}
  CCCC: {prior_close: 50.00, luld: false}
steps:
  - print: {symbol: AAAA, venue: AWAY, price: 98.00, size: 100}
  - index: 4650
expect:
  state:
    - {symbol: AAAA, state: paused, reason: market_wide}
    - {symbol: BBBB, state: paused, reason: market_wide}
    - {symbol: CCCC, state: paused, reason: market_wide}
  auction_collar:
    - {symbol: AAAA, reference: 98.00, lower: 93.10, upper: 102.90, extension: 0}
    - {symbol: BBBB, reference: 2.00, lower: 1.85, upper: 2.15}
    - {symbol: CCCC, reference: 50.00, lower: 47.50, upper: 52.50}
