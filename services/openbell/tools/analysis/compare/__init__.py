"""`openbell compare`: one order flow under several sets of rules.

A flow (`flows`) is a recording, a scenario or a synthetic profile. `run` plays it once for each
rule set (`rule_sets`), on a fresh exchange in this process, while a `meter` measures the events.
The `study` repeats that over many seeded flash crashes. `tables`, `formats` and `page` present the
results.

The flow is the same each time: it does not react to a pause or a cancellation, as traders would.
"""
