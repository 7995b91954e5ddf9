"""The trading rules, one to a file. `rule.py` has the hooks, and `registry.py` lists the rules."""
