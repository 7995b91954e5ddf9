"""Events in, status and alarms out. Start reading at monitor.py."""
