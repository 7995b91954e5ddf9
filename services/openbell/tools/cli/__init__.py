"""The `openbell` command.

`main.py` registers the subcommands in `commands/`, and turns failures into exit statuses. A
command's docstring is its help text. Each command imports the heavy modules that it needs inside
its function, so that `openbell --help` and tab completion start quickly.
"""
