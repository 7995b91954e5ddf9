"""The halt-monitor: declares the pauses that need more than one book, and checks matching's own.

It follows matching's events, and does four things with them:

1. It watches the trades of every market in each S&P 500 symbol. After a large enough move it sends
   matching a Pause command (`core/cross_market.py`). Matching makes the pause and ends it.
2. It watches the index. After a large enough fall it sends every shard a MarketWideHalt command
   (`core/circuit_breaker.py`).
3. It works out the volatility guard and the price bands a second time, and raises an alarm where
   matching differs (`core/guard_audit.py`, `core/band_audit.py`). Those rules run in matching,
   since they must act before the next share trades. The two share no code, and so share no bug.
4. It writes each symbol's trading status to Redis (`service.py`).

It stores nothing. After a restart it replays the day's events.
"""
