"""Reads the files that people write, however they saved them, and writes result files.

`text.py` opens any text, gzipped or not. On it stand the readers of tables (`records.py`, then
`table.py`), of YAML and of JSON, and `values.py` converts what is in a cell or a key. A mistake
raises InputError, with the file, the line and what to do. `formats.py` names a file of the wrong
kind, and whatever a reader skips or changes goes to `notices.py`.
"""
