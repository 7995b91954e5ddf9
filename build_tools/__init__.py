"""What the Makefile runs to put the package in .venv. It needs only the standard library."""
