"""Finding the exchange and opening connections to it."""
