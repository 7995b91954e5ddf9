"""MoldUDP64, which carries ITCH over UDP."""
