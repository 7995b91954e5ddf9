"""The trading rules, one to a file."""
