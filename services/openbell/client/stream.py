"""A blocking TCP connection that carries frames."""

import socket
import ssl
import time

from google.protobuf.message import Message

from openbell.client.tls import TlsAddress
from openbell.errors import InputError, OpenbellError
from openbell.wire.frames import BadFrame, Deframer, M, framed, parse

MAX_FRAME_BYTES = 64 << 20


class Stream:
    def __init__(self, address: str, timeout: float) -> None:
        self.address = address
        self._timeout = timeout
        self._deframer = Deframer(MAX_FRAME_BYTES)
        host, _, port = address.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise InputError(f"{address!r} is not an address such as 127.0.0.1:9000")
        try:
            self._socket = socket.create_connection((host, int(port)), timeout)
        except UnicodeError:
            raise InputError(f"{host[:80]!r} is not a host name") from None
        except OSError as error:
            cause = error.strerror or error
            raise OpenbellError(f"cannot reach the exchange at {address}: {cause}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if isinstance(address, TlsAddress):
            self._socket = address.secure(self._socket)

    def send(self, message: Message) -> None:
        try:
            self._socket.settimeout(self._timeout)
            self._socket.sendall(framed(message))
        except OSError as error:
            raise self._lost(error.strerror or error) from None

    def receive(self, message_type: type[M], timeout: float) -> M | None:
        """The next frame, or None if it does not come in time."""
        deadline = time.monotonic() + timeout
        try:
            while (frame := self._deframer.next()) is None:
                self._socket.settimeout(max(deadline - time.monotonic(), 0))
                data = self._socket.recv(1 << 18)
                if not data:
                    raise self._lost("it was closed")
                self._deframer.feed(data)
            message = parse(message_type, frame)
        except (TimeoutError, BlockingIOError, ssl.SSLWantReadError):
            return None
        except OSError as error:
            raise self._lost(error.strerror or error) from None
        except BadFrame as error:
            raise OpenbellError(f"{self.address} does not speak our protocol: {error}") from None
        if goodbye := getattr(message, "goodbye", ""):
            raise OpenbellError(goodbye)
        return message

    def expect(self, message_type: type[M]) -> M:
        message = self.receive(message_type, self._timeout)
        if message is None:
            raise OpenbellError(f"no answer from {self.address} in {self._timeout:g} s")
        return message

    def close(self) -> None:
        self._socket.close()

    def _lost(self, cause: object) -> OpenbellError:
        return OpenbellError(f"lost the connection to {self.address}: {cause}")
