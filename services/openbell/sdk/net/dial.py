"""Opens a TCP connection, with TLS if the address asks for it."""

import socket

from openbell.errors import ConnectionLost, InputError
from openbell.sdk.net.tls import TlsAddress


def dial(address: str, timeout: float) -> socket.socket:
    try:
        sock = socket.create_connection(host_and_port(address), timeout)
    except OSError as error:
        raise unreachable(address, error.strerror or error) from None
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return address.secure(sock) if isinstance(address, TlsAddress) else sock


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{address!r} is not an address such as 127.0.0.1:9000")
    try:
        host.encode("idna")
    except UnicodeError:
        raise InputError(f"{host[:80]!r} is not a host name") from None
    return host, int(port)


def unreachable(address: str, cause: object) -> ConnectionLost:
    return ConnectionLost(f"cannot reach the exchange at {address}: {cause}")
