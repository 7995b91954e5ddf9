# An Openbell config: openbell up --config exchange.yaml
# Every key is optional. docs/reference/configuration.md in the project has them all.

# What is listed. This can also name a CSV of symbols and prior closes.
symbols:
  WXYZ: {prior_close: 100.00}
  MNOP: {prior_close: 40.00}
  ABCD: {prior_close: 10.00}
  PENY: {prior_close: 1.20}
  # SPXX: {prior_close: 300.00, sp500: true}  # Has the cross-market pause too.
  # BIGG: {prior_close: 250.00, tier: 1}  # Narrower price bands. `luld: false` gives none.
  # NEWW: {prior_close: 17.00, halted: true}  # An IPO: open it with `openbell admin resume`.

# Users have up to 6 letters or digits, and firms 4 letters. Passwords are made on first start.
# For a class, write `accounts: roster.csv` instead, with columns such as User, Name and Cash.
# `openbell admin sheets` then writes each person's credentials: see docs/how-to/classroom.md.
accounts:
  DEMO1: {firm: AAAA}
  DEMO2: {firm: BBBB}
  ADMIN: {firm: ANON, operator: true}
  # ALICE: {firm: CCCC, cash: 10000, max_position: 500}
  # AUDIT: {firm: AAAA, read_only: true, drop_copy: true}

# By default a firm has no limits, and may trade with itself.
firms:
  # AAAA: {max_order_size: 50000, max_exposure: 10000000, anti_internalization: decrement}

# In dollars a share. A negative fee is a rebate.
# fees: {maker: -0.002, taker: 0.003}

clock:
  start: 10:00:00  # Of a new data folder. After that it goes on from where it stopped.
  speed: 1  # 0 stands still, and 60 is a minute a second.
  # calendar: true  # Keep weekends, holidays and early closes.

# By default the five rules of 2009 and 2010 are on. A date, such as 2010-08-02, gives the rules
# that were in force then. `today` brings price bands, circuit breakers and the short sale test.
# as_of: today

# The numbers are the filings'. `enabled` turns a rule on or off, whatever the date.
rules:
  collar: {amount: 0.25, percent: 5}
  volatility_guard: {window_seconds: 30, pause_seconds: 60}
  flash: {seconds: 0.5}
  # crossing_network: {enabled: false}
  # luld: {enabled: true, tier_1_percent: 5, tier_2_percent: 10, limit_state_seconds: 15}
  # auction_collars: {step_percent: 5, extension_seconds: 300}
  # circuit_breakers: {enabled: true, prior_close: 5000}  # Of `openbell admin index`.
  # short_sale_test: {enabled: true, percent: 10}
  # limit_protection: {enabled: true, percent: 10, amount: 0.50}
  # orders_in_halt: {enabled: true}
  # cross_timetable: {enabled: true}
  # round_lots: {enabled: true}

# Beyond loopback, read docs/how-to/security.md first.
listen: 127.0.0.1
ports: {ouch: 9001, fix: 9002, itch: 9003}
