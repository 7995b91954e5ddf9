title: Level 2 during a level 1 pause starts the 15 minutes again
as_of: 2026-01-05
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - index: 4650
  - clock: 10:05:00
  - index: 4350.01
  - clock: 10:10:00
  - index: 4350
  - clock: 10:25:00
expect:
  state:
    - {state: paused, time: "10:00:00"}
    - {state: paused, time: "10:10:00"}
    - {state: trading, time: "10:25:00"}
