"""Synthetic traders that keep the demo market moving."""
