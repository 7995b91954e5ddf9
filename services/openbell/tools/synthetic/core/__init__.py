"""The part of the flow that runs for every step, and is compiled."""
