"""The halt-monitor: declares the cross-market pause, and checks matching's volatility guard.

It follows matching's events, and does three things with them:

1. It watches the trades of every market in each S&P 500 symbol. After a large enough move it sends
   matching a Pause command (`core/cross_market.py`). Matching makes the pause and ends it.
2. It works out the volatility guard a second time, and raises an alarm if matching missed a pause
   or made one for no reason (`core/guard_audit.py`). The guard itself runs in matching, since it
   must act before the next share trades. The two share no code, so that they share no bug.
3. It writes each symbol's trading status to Redis (`service.py`).

It stores nothing. After a restart it replays the day's events.
"""
