"""The web console: a client of the exchange that shows it to browsers."""
