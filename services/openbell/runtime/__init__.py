"""What the shells share: the loop, sockets, the journal, Redis, metrics and health."""
