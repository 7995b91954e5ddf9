"""OUCH 4.2, Nasdaq's binary order entry protocol."""
