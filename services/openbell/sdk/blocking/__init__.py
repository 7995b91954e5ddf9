"""`Client`, and the sockets on which it runs the sessions of `session/`."""
