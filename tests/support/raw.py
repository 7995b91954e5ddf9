"""Bare connections to any port, for clients that do not behave."""

import socket
import ssl

from openbell.protocols.native.frames import framed
from openbell.sdk.client.remote import find_login
from openbell.wire.v1.orders_pb2 import ClientFrame, ServerFrame

_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
_TLS.check_hostname, _TLS.verify_mode = False, ssl.CERT_NONE


def dial(address, tls=False):
    """The receive buffer is small, so that unread data backs up in the server."""
    host, _, port = address.split("://")[-1].partition("/")[0].partition(":")
    sock = socket.socket()
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.settimeout(30)
        sock.connect((host, int(port)))
        return _TLS.wrap_socket(sock) if tls else sock
    except OSError:
        sock.close()
        raise


def native_login(endpoints, user, **more):
    return framed(ClientFrame(login=find_login(endpoints, user, None), **more))


def read_exactly(sock, size):
    data = b""
    while len(data) < size and (more := sock.recv(size - len(data))):
        data += more
    return data


def parse_reports(batch):
    return ServerFrame.FromString(b"".join(batch.frames())).reports


def read_frame(sock, kind=ServerFrame):
    """None once the connection is closed."""
    length = read_exactly(sock, 4)
    return kind.FromString(read_exactly(sock, int.from_bytes(length, "big"))) if length else None
