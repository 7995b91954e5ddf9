"""Commands in, checked commands out. Start reading at engine.py."""
