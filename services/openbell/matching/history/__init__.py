"""Reads a data folder's journals, and trims their old days.

`shards` finds the journals and `events` merges them into one stream. A journal keeps only its
latest days: `trim` first stores a small summary of each older day (`summariser`, `daily` and
`summaries`), which is all that the monthly report needs, and then deletes that day's files.
`retention` says which days are left, and holds the lock that stops a trim under a reader.

None of this is on an order's path. The tools use it too, while the exchange runs or not.
"""
