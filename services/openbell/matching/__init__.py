"""Matching: the sequence, the clock, the books and the journal."""
