"""Queries: positions, open orders and the clock, for any port.

A query changes nothing, so it is not journaled and does not pass through risk. `scopes` checks what
the account may see. `scheduler` gives each user its turn, and `fetch` gets the parts of one answer
from the shards. `totals` makes one answer of those, with firms' sums and balances.
"""
