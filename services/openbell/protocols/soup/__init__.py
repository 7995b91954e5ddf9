"""SoupBinTCP, the session layer under OUCH and ITCH."""
