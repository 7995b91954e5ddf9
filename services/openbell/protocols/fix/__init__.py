"""FIX 4.2, the industry's tag=value order entry protocol.

A message is a list of fields, each a number (its tag), "=", a value and the byte 1. The code uses
tags by their numbers, as FIX's own documents and logs do. Bytes from a client pass through:

    codec        cuts the stream into messages, and checks each one's length and checksum
    tolerance    rewrites harmless departures from FIX 4.2, unless the account is strict
    header       checks who sent the message and when, and reverses its routing fields for a reply
    dictionary   checks its tags and the form of their values

`constants` says what the values mean. Nothing here keeps a session's state: see `gateway/fix`.
"""
