"""The base classes of the service processes."""
