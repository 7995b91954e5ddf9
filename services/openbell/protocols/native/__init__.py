"""Openbell's own protocols, for order entry and for market data.

Both send protobuf messages over TCP, each in a frame that starts with its length. The messages are
defined in `proto/`, and `wire/` has the classes generated from them. `frames` does the framing, and
`values` builds the messages that the two protocols share, such as a symbol's change of state.
`protobuf` reads and writes the wire format itself, for the messages that are most frequent.
"""
