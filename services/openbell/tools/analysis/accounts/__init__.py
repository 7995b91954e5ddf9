"""What each account has traded and holds: `openbell fills` and `openbell positions`."""
