"""The logic of the five services, wired together in one process with no sockets, disk or Redis."""
