"""Events in, the public view out. Start reading at ticker.py."""
