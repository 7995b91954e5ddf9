"""The replicated journal's side of NATS. Only a process with `standby` in its config loads this."""
