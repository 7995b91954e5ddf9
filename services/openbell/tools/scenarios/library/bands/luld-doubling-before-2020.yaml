title: Until 23 February 2020 every band doubled at both ends of the day
as_of: 2020-02-23
start: 09:29:59
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - clock: 15:36:00
expect:
  bands:
    - {lower: 80.00, upper: 120.00, time: "09:30:00"}
    - {lower: 90.00, upper: 110.00, time: "09:45:00"}
    - {lower: 80.00, upper: 120.00, time: "15:35:00"}
