"""The halt-monitor: the cross-market pause, trading status, and a second opinion on the guard."""
