"""TCP, TLS and UDP for clients' connections, and the event loop."""
