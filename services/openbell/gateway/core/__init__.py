"""Requests in, commands out; events in, reports out. Start reading at switch.py."""
