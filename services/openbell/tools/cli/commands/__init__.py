"""The subcommands of `openbell`, one to a file."""
