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
MAX_UNANSWERED = 200_000
"""With this many unanswered we stop sending, to bound our memory. Steps still fall due."""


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

    @property
    def unsent(self) -> int:
        return len(self._socket.unsent)

    def is_full(self) -> bool:
        return bool(self.unsent) or self.client.tracker.unanswered >= MAX_UNANSWERED

    def keep_alive(self) -> None:
        """Call it more than once a second."""
        self._set_time()
        if not self.unsent and time.monotonic() - self._heartbeat_at > HEARTBEAT_SECONDS:
            self._heartbeat_at = time.monotonic()
            self.client.heartbeat()
        self.flush()

    def flush(self) -> None:
        self._write(self.client.take())

    def read(self, start: int) -> None:
        try:
            if (data := self._socket.read()) is None:
                return
            if not data:
                raise self._lost("it was closed")
            self.client.tracker.now = time.monotonic_ns() - start
            self.client.read(data)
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
