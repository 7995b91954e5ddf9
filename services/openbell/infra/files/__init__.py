"""Reading the files that people write, however they saved them."""
