"""Short market stories, written in YAML and run by `openbell play`."""
