title: A short sale follows the bid only as far as the lower band, which makes a limit state
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 20.00}}
steps:
  - print: {venue: AWAY, price: 18.00, size: 100}
  - buy: {id: b1, size: 100, price: 18.10}
  - buy: {id: b2, size: 100, price: 17.80}
  - sell: {id: s1, size: 100, price: 17.50, short: true}
  - cancel: b1
  - sell: {id: m1, size: 100, short: true}
expect:
  repriced: [{id: s1, price: 18.11}, {id: s1, price: 18.00}]
  limit_state: [{side: down}]
  cancelled: [{id: b1}, {id: m1, reason: short_sale}]  # It comes before band.
