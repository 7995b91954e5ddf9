"""The books and the rules: commands in, events out. Start reading at engine.py."""
