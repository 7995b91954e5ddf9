title: A fall before 09:30 or from 16:00 trips nothing
as_of: 2026-01-05
start: 09:29:00
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 3900
  - index: 5000
  - clock: 16:00:00
  - index: 3900
expect:
  state: []
