"""The halt-monitor: trading status in Redis, and a second opinion on the volatility guard."""
