"""The schedule, the order tracker and the protocols' clients. Compiled, and with no I/O.

The clients write and read their bytes themselves, and share no codec with the gateway. So a run
checks the gateway against a second reading of each protocol.
"""
