"""Synthetic traders that keep the market of `openbell up --demo` moving.

They are an ordinary client, in a process of their own. The MAKER account sends the orders that
rest, and the TAKER account the immediate-or-cancel ones. The console plays a flash crash through
the same two accounts.
"""
