"""A logged-in connection that never blocks."""

import select
import ssl
import time

from openbell.errors import OpenbellError
from openbell.protocols.native.frames import BadFrame
from openbell.sdk.client.frame_stream import FrameStream
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.plan import Target

LOGIN_SECONDS = 30
HEARTBEAT_SECONDS = 1
MOST_WAITING = 200_000
"""With so many unanswered we send no more, which bounds our memory. The schedule runs on."""

_READ_BYTES = 1 << 16
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class LoadConnection(FrameStream):
    def __init__(self, door: Target, line: ProtocolClient) -> None:
        super().__init__(door.address, LOGIN_SECONDS)
        self.line = line
        self.unsent = b""
        self._user = door.user
        self._beat_at = time.monotonic()
        self._socket.setblocking(False)
        self._tell_time()
        line.log_in(door.user, door.password)
        deadline = time.monotonic() + LOGIN_SECONDS
        while not line.logged_in:
            if time.monotonic() > deadline:
                raise OpenbellError(f"no answer to a login at {self.address} in {LOGIN_SECONDS} s")
            self.flush()
            if select.select([self], [], [], 0.1)[0]:
                self.read(time.monotonic_ns())

    def fileno(self) -> int:
        return self._socket.fileno()

    def is_full(self) -> bool:
        return bool(self.unsent) or self.line.blotter.waiting >= MOST_WAITING

    def keep_alive(self) -> None:
        """Call it more than once a second."""
        self._tell_time()
        if not self.unsent and time.monotonic() - self._beat_at > HEARTBEAT_SECONDS:
            self._beat_at = time.monotonic()
            self.line.heartbeat()
        self.flush()

    def flush(self) -> None:
        self.unsent += self.line.take()
        try:
            while self.unsent:
                self.unsent = self.unsent[self._socket.send(self.unsent) :]
        except _WOULD_BLOCK:
            pass
        except OSError as error:
            raise self._lost(error.strerror or error) from None

    def read(self, start: int) -> None:
        try:
            # More than a TLS record, so that none is left half read where select cannot see it.
            data = self._socket.recv(_READ_BYTES)
            if not data:
                raise self._lost("it was closed")
            self.line.blotter.now = time.monotonic_ns() - start
            self.line.read(data)
        except _WOULD_BLOCK:
            pass
        except OSError as error:
            raise self._lost(error.strerror or error) from None
        except BadFrame as error:
            raise self._lost(error) from None

    def _tell_time(self) -> None:
        self.line.set_time(time.strftime("%Y%m%d-%H:%M:%S", time.gmtime()))

    def _lost(self, cause: object) -> OpenbellError:
        if self.line.logged_in:
            return super()._lost(cause)
        return OpenbellError(f"cannot log in to {self.address} as {self._user}: {cause}")
