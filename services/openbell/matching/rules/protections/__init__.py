"""The rules that keep an order from a trade or a price."""
