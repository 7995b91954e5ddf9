"""The halt-monitor's decisions, with no I/O. Start reading at monitor.py."""
