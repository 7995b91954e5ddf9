"""The schedule, the order tracker and the three protocols' clients. Compiled, and with no I/O."""
