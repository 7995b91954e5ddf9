title: On 2 November 2025 a round lot is still 100 shares at any price
as_of: 2025-11-02
symbols: {WXYZ: {prior_close: 500.00, tier: 1}}
steps:
  - buy: {id: reserve, size: 400, price: 500.00, show: 40}
  - buy: {id: b1, size: 99, price: 525.00}
expect:
  rejected: [{id: reserve, reason: bad_size}]
  limit_state: []
