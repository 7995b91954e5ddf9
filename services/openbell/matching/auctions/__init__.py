"""The Opening, Halt and Closing Cross."""
