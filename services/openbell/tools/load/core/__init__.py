"""The schedule, the orders and the three protocols, with no I/O."""
