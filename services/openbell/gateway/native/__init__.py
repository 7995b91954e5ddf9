"""The native protobuf order protocol."""
