"""The config file. docs/configuration.md describes each key."""
