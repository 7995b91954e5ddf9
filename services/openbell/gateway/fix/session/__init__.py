"""FIX's session layer: `session`, with `sender`, `gap` and `heartbeat`."""
