"""FIX's session layer: `session`, with `sender`, `message_store`, `gap` and `heartbeat`."""
