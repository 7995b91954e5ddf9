"""FIX 4.2 and 4.4, the industry's tag=value order entry protocol.

A message is a list of fields, each a number (its tag), "=", a value and the byte 1. The code uses
tags by their numbers, as FIX's own documents and logs do. Bytes from a client pass through:

    codec        cuts the stream into messages, and checks each one's length and checksum
    tolerance    rewrites harmless departures from the standard, unless the account is strict
    header       checks who sent the message and when, and reverses its routing fields for a reply
    dictionary   checks its tags and the form of their values, against `fix42` or `fix44`

`constants` says what the values mean, and `translation` writes a stored report in either version.
Nothing here keeps a session's state: see `gateway/fix`.
"""
