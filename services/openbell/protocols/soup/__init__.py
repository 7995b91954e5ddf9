"""SoupBinTCP, the session layer under OUCH and ITCH on TCP.

A packet is two bytes of length, a type and a payload. A client logs in to a named session, and
says which message it wants first. The server's Sequenced Data packets carry no numbers: both sides
count them, so a client that reconnects can go on from where it was. This folder has the bytes,
and `infra/net/soup_session.py` runs a session.
"""
