"""TotalView-ITCH 5.0 over SoupBinTCP and MoldUDP64."""
