"""Market data, the list of securities, and security and session status."""
