"""Serves TotalView-ITCH 5.0 over SoupBinTCP and MoldUDP64.

`streams.py` stores the day's messages once. Every port reads from there, at its client's pace.
"""
