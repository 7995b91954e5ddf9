"""A day of the journal, in the formats that researchers' tools read."""
