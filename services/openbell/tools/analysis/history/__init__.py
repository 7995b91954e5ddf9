"""What a journal has to tell."""
