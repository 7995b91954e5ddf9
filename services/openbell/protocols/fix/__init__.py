"""FIX 4.2 and 4.4, the industry's tag=value order entry protocol.

A message is a list of fields, each a number (its tag), "=", a value and the byte 1. The code uses
tags by their numbers, as FIX's own documents and logs do. Bytes from a client pass through:

    codec        cuts the stream into each `message`, and checks its length and checksum
    tolerance    rewrites harmless departures from the standard, unless the account is strict
    header       checks who sent the message and when, and reverses its routing fields for a reply
    dictionary   checks its tags and `field_types`, against `fix42` or `fix44`

`constants` says what the values mean, and `utc` reads and writes times. On the way out, `writing`
encodes fields, and `translation` puts a stored report into either version.
Nothing here keeps a session's state: see `gateway/fix`.
"""
