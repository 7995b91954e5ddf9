"""Runs recorded Nasdaq order flow through the exchange."""
