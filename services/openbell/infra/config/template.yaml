# An Openbell config: openbell up --config exchange.yaml
# Every key is optional. docs/reference/configuration.md in the project has them all.

# What is listed. This can also name a CSV of symbols and prior closes.
symbols:
  WXYZ: {prior_close: 100.00}
  MNOP: {prior_close: 40.00}
  ABCD: {prior_close: 10.00}
  PENY: {prior_close: 1.20}
  # SPXX: {prior_close: 300.00, sp500: true}  # Has the cross-market pause too.
  # NEWW: {prior_close: 17.00, halted: true}  # An IPO: open it with `openbell admin resume`.

# Users have up to 6 letters or digits, and firms 4 letters. Passwords are made on first start.
accounts:
  DEMO1: {firm: AAAA}
  DEMO2: {firm: BBBB}
  ADMIN: {firm: ANON, operator: true}

# By default a firm has no limits, and may trade with itself.
firms:
  # AAAA: {max_order_size: 50000, max_exposure: 10000000, anti_internalization: decrement}

clock:
  start: 10:00:00  # Of a new data folder. After that it goes on from where it stopped.
  speed: 1  # 0 stands still, and 60 is a minute a second.
  # calendar: true  # Keep weekends, holidays and early closes.

# By default all five rules are on. A date leaves only those in force then.
# as_of: 2010-08-02

# The numbers are the filings'. `enabled: false` turns a rule off.
rules:
  collar: {amount: 0.25, percent: 5}
  volatility_guard: {window_seconds: 30, pause_seconds: 60}
  flash: {seconds: 0.5}
  # crossing_network: {enabled: false}

# Beyond loopback, read docs/how-to/security.md first.
listen: 127.0.0.1
ports: {ouch: 9001, fix: 9002, itch: 9003}
