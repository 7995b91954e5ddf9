"""Every byte format that Openbell speaks: bytes in and out, with no I/O."""
