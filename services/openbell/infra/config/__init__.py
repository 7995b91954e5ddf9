"""The config file. docs/reference/configuration.md describes each key."""
