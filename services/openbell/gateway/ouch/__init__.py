"""OUCH 4.2 order entry, over SoupBinTCP.

OUCH has no session state of its own. Each account has one numbered stream of messages a day, and a
client that logs in says where in that stream to start. `infra/net/soup_session.py` does that part.

`requests` turns a client's messages into commands, and `reports` turns events into the account's
messages. An answer repeats some of its request's fields that matching has no use for, so those
travel through the journal as the command's gateway context (`context`). `protocols/ouch` says what
the letters mean. `writer` is the half of `reports` that OUCH 5.0 shares. All but `port` is
compiled, and works on a whole buffer of packets.
"""
