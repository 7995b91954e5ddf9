"""FIX 4.2, the industry's tag=value order entry protocol."""
