"""The rules that hold or pause a market whose price moves too fast."""
