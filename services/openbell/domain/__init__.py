"""The words that all services share: prices, times, commands, events and rule settings."""
