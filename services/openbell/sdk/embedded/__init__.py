"""The five cores wired together in one process, with no sockets, disk or Redis."""
