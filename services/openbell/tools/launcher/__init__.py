"""Starts Redis and the five services on this machine, and keeps them running."""
