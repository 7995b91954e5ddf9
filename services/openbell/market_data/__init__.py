"""Market-data: the public feed, and the reference prices in Redis."""
