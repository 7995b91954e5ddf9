"""MoldUDP64, which carries ITCH over UDP.

A packet names its session, the sequence number of its first message, and how many messages follow.
A packet with none is a heartbeat. A receiver that sees a gap sends a request, which has the same
three fields, and gets the missing messages again. `market_data/itch/` is the server.
"""
