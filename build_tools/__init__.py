"""What the Makefile runs to put the package in .venv. It needs only the standard library.

The package never runs from its source folder. `install` copies it to a build in .venv/builds, adds
the compiled modules if they were made from these very sources (`sources` decides), and points a
link named `current` at it. `use_build` runs as each Python starts, and puts that build on the path.

So a compiled module is never older than its source, and an exchange that is running keeps its code,
even in the processes that it starts later, while you edit and install again.
"""
