"""Protobuf in and out, with no I/O."""
