"""The data structures: orders, price levels, and each symbol's order book."""
