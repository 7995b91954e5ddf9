"""OUCH 4.2, Nasdaq's binary order entry protocol.

Every message is a type letter and then fields of fixed width, inside one SoupBinTCP packet. Numbers
are big-endian, and text is padded with spaces. A client names each order with a token of its own.

`messages` lists the messages in both directions, and `fields` reads and writes their text. `codes`
says what the letters and special numbers in them mean.
"""
