"""TotalView-ITCH 5.0, Nasdaq's market data feed."""
