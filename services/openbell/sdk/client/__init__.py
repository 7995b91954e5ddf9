"""The client side of the native protocol, for a running exchange or an embedded one."""
