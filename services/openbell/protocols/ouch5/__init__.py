"""OUCH 5.0, the current version of Nasdaq's binary order entry protocol.

As in 4.2, a message is a type letter and fields of fixed width, in one SoupBinTCP packet. A rising
number, the UserRefNum, takes the token's place, and a list of options may follow the fixed fields.

`messages` has the layouts, `options` reads and writes the options, and `codes` says what the
letters and numbers mean. What is the same as in 4.2 is in `protocols/ouch`.
"""
