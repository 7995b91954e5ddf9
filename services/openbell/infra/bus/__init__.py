"""The link protocol, with no I/O: it is handed frames and the time, and given a way to send.

ZeroMQ may drop any message. Commands are numbered, kept and resent until matching has journaled
them. Records are numbered, and a follower that misses one asks for it again.
"""
