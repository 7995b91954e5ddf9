"""The config file. docs/reference/configuration.md describes each key.

`load.py` reads it into `model.py`'s `Config`, whose sections are pydantic models in the other
files. `symbols_file.py` reads the list of symbols that it may name.
"""
