"""One flow under several sets of rules."""
