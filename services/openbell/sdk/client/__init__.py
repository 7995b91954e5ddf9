"""Talking to an exchange, whether it is running elsewhere or in this process."""
