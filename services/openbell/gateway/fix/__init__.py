"""FIX 4.2 order entry. Only `port` and `store` do I/O."""
