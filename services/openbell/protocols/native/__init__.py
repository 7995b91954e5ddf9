"""Openbell's own protobuf protocols, for order entry and for market data."""
