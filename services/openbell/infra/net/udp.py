"""A UDP port that never blocks."""

import socket

from openbell.infra.bus.sockets import cannot_listen


def bind(what: str, host: str, port: int) -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.bind((host, port))
    except OSError as error:
        sock.close()
        raise cannot_listen(what, host, port, error.errno) from None
    sock.setblocking(False)
    return sock
