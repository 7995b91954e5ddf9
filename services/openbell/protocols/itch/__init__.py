"""TotalView-ITCH 5.0, Nasdaq's order-by-order market data feed.

A message is a type byte, a stock's locate code, a tracking number, the nanoseconds since midnight,
and then fields of fixed width, big-endian. `messages.py` has every type's layout, and decodes.
`packets.py` encodes with the same layouts. Which messages are sent, and when, is decided in
`market_data/core/itch_encoder.py`.
"""
