title: The reference moves at the next whole second, and then not for 30 seconds
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - clock: 10:01:00.400
  - print: {venue: AWAY, price: 102.00, size: 100}
  - clock: 10:01:02
  - print: {venue: AWAY, price: 106.00, size: 100}
  - clock: 10:03:00
  - print: {venue: AWAY, price: 108.50, size: 100}
  - clock: 10:04:00
expect:
  bands:
    - {reference: 100.00}
    - {reference: 102.00, time: "10:01:01"}
    - {reference: 104.00, time: "10:01:31"}
    - {reference: 105.50, time: "10:03:01"}  # The check at 10:03:00 came before the print.
