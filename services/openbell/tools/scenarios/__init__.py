"""Scenarios: short sequences of orders and market events, written in YAML, for `openbell play`.

`model.py` defines the file's keys, and `script.py` turns a file into native requests. `run.py`
plays them on a temporary exchange. The events are then narrated for people (`narration.py`), and
converted to plain objects (`outcome.py`) to be compared with the file's `expect` section
(`expectations.py`).
"""
