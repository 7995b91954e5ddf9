"""Snapshots of the engine, and the upkeep of its journal."""
