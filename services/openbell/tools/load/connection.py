"""A logged-in connection that never blocks."""

import select
import time

from openbell.errors import OpenbellError
from openbell.protocols.native.frames import BadFrame
from openbell.sdk.net.frame_stream import FrameStream
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.plan import Target

LOGIN_SECONDS = 30
HEARTBEAT_SECONDS = 1
# A read that gives this much may have left more. It is the size of a TLS record.
FULL_READ_BYTES = 1 << 14
READS_IN_A_ROW = 32


class LoadConnection(FrameStream):
    def __init__(self, target: Target, client: ProtocolClient) -> None:
        super().__init__(target.address, LOGIN_SECONDS)
        self.client = client
        self._user = target.user
        self._heartbeat_at = time.monotonic()
        self._set_time()
        client.log_in(target.user, target.password)
        deadline = time.monotonic() + LOGIN_SECONDS
        while not client.logged_in:
            if time.monotonic() > deadline:
                raise OpenbellError(f"no answer to a login at {self.address} in {LOGIN_SECONDS} s")
            self.flush()
            if select.select([self], [], [], 0.1)[0]:
                self.read(time.monotonic_ns())

    def fileno(self) -> int:
        return self._socket.fileno

    def keep_alive(self) -> None:
        """Call it more than once a second."""
        self._set_time()
        if not self._socket.unsent and time.monotonic() - self._heartbeat_at > HEARTBEAT_SECONDS:
            self._heartbeat_at = time.monotonic()
            self.client.heartbeat()
        self.flush()

    def flush(self) -> None:
        if (data := self.client.take()) or self._socket.unsent:
            self._write(data)
            self.client.is_socket_full = bool(self._socket.unsent)

    def read(self, start: int) -> None:
        """Reads all that has come, since an answer is timed when it is read."""
        try:
            for _ in range(READS_IN_A_ROW):
                if (data := self._socket.read()) is None:
                    return
                if not data:
                    raise self._lost("it was closed")
                self.client.tracker.now = time.monotonic_ns() - start
                self.client.read(data)
                if len(data) < FULL_READ_BYTES:
                    return
        except OSError as error:
            raise self._lost(error.strerror or error) from None
        except BadFrame as error:
            raise self._lost(error) from None

    def _set_time(self) -> None:
        self.client.set_time(time.strftime("%Y%m%d-%H:%M:%S", time.gmtime()))

    def _lost(self, cause: object) -> OpenbellError:
        if self.client.logged_in:
            return super()._lost(cause)
        return OpenbellError(f"cannot log in to {self.address} as {self._user}: {cause}")
