"""Opens listening ports, and says plainly why when it cannot."""

import errno
import os
import socket

from openbell.errors import OpenbellError


def listen(what: str, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), backlog=512)
    except OSError as error:
        raise cannot_listen(what, host, port, error.errno) from None


def bind_udp(what: str, host: str, port: int) -> socket.socket:
    """The socket never blocks."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.bind((host, port))
    except OSError as error:
        sock.close()
        raise cannot_listen(what, host, port, error.errno) from None
    sock.setblocking(False)
    return sock


def cannot_listen(what: str, host: str, port: int, code: int | None) -> OpenbellError:
    if code == errno.EADDRINUSE:
        return OpenbellError(f"port {port} ({what}) is already in use on {host}")
    cause = os.strerror(code) if code and code > 0 else "no such address"
    return OpenbellError(f"cannot listen on {host}:{port} ({what}): {cause}")
