"""OUCH 4.2 over SoupBinTCP. The messages are read and written in core/, which is compiled."""
