"""The Python API: `Client`, `Exchange` and the pytest plugin."""
