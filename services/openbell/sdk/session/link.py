"""What the order session and the feed session share: one connection after another."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

from google.protobuf.message import Message

from openbell.errors import ConnectionLost, InputError, OpenbellError
from openbell.protocols.native.frames import BadFrame, Deframer, framed
from openbell.protocols.native.values import Fields
from openbell.sdk.net.frame_stream import MAX_FRAME_BYTES

MISSED_HEARTBEATS = 3
FIRST_RETRY_SECONDS = 0.05
LONGEST_RETRY_SECONDS = 0.5

T = TypeVar("T")


class Options(NamedTuple):
    timeout: float
    reconnect: bool
    clock: Callable[[], float]

    @property
    def idle_seconds(self) -> float:
        """How often the server is to show that it is alive. A silence then leaves time to retry."""
        return min(max(self.timeout / (2 * MISSED_HEARTBEATS), 1.0), 5.0)


class Wait(NamedTuple):
    links: Sequence["Link"]
    until: float


Steps = Generator[Wait, None, T]


class Link(ABC):
    port: str
    """Its key in the endpoints."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.clock = options.clock
        self.address = ""
        self.connected = False  # The driver closes its socket when this turns False.
        self.up = False  # Logged in, and caught up.
        self.was_up = False
        self.error: OpenbellError | None = None  # Once set, it has ended for good.
        self.unsent = False  # Whether the driver holds output that only a call will send.
        self.closed = False  # By the program.
        self.changed_at = self.clock()  # When `up` last changed.
        self.progress_at = 0.0  # When more than a heartbeat or a login's answer last came.
        self.retry_at = 0.0
        self._cause = ""  # Why the last connection or attempt ended.
        self._heard_at = 0.0
        self._retry_seconds = 0.0
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._output: list[bytes] = []

    # For the driver.

    def is_first_attempt(self) -> bool:
        return not self._cause

    def dial_seconds(self) -> float:
        return self._silence_limit()

    def opened(self, address: str, credentials: Fields) -> None:
        self.address, self.connected, self._heard_at = address, True, self.clock()
        self._on_open(credentials)

    def feed(self, data: bytes) -> None:
        self._heard_at = self.clock()
        self._deframer.feed(data)
        try:
            while self.connected and (frame := self._deframer.next()) is not None:
                if frame:  # An empty one is a heartbeat.
                    self._on_frame(frame)
        except BadFrame as error:
            self.lost(ConnectionLost(f"{self.address} does not speak our protocol: {error}"))

    def take_output(self) -> bytes:
        output, self._output = self._output, []
        return b"".join(output)

    def hung_up(self, cause: object) -> None:
        self.lost(ConnectionLost(f"lost the connection to {self.address}: {cause}"))

    def lost(self, error: OpenbellError) -> None:
        """The connection has ended, or could not be made."""
        if not self._may_retry() or (isinstance(error, InputError) and not self.was_up):
            self.end(error)
        else:
            self._start_over(str(error))

    def tick(self) -> float:
        """Call it after reading. Returns the time by which to call it again."""
        if not self.connected:
            return math.inf
        now, limit = self.clock(), self._silence_limit()
        if not self.wants_data():
            self._heard_at = now  # We are not reading, so the server's silence means nothing.
        if now - self._heard_at >= limit:
            self.lost(ConnectionLost(f"no answer from {self.address} in {limit:g} s"))
        return self._heard_at + limit

    def end(self, error: OpenbellError) -> None:
        self._start_over(str(error))
        self.error = self.error or error

    def close(self) -> None:
        self.closed = True
        self.end(ConnectionLost("the client has been closed"))

    @abstractmethod
    def wants_data(self) -> bool:
        """False while too much has been read that the program has yet to take."""

    # For calls.

    def deadline(self, started: float, owed: bool) -> float:
        """When a call that began at `started` is to give up. Raises once that time has come.

        Unless an answer is `owed`, only a link that is down makes it give up.
        """
        if self.error is not None:
            raise type(self.error)(*self.error.args)
        if self.up and not owed:
            return math.inf
        timeout = self.options.timeout
        deadline = max(started, self.progress_at, 0 if owed else self.changed_at) + timeout
        if self.clock() < deadline:
            return deadline
        if self.up or not self._cause:
            raise ConnectionLost(
                f"no answer from {self.address or 'the exchange'} in {timeout:g} s"
            )
        raise ConnectionLost(f"{self._cause} (gave up after {timeout:g} s)")

    # For subclasses.

    @abstractmethod
    def _on_open(self, credentials: Fields) -> None: ...

    @abstractmethod
    def _on_frame(self, data: bytes) -> None: ...

    def _may_retry(self) -> bool:
        return self.options.reconnect

    def _write(self, message: Message) -> None:
        self._output.append(framed(message))

    def _come_up(self) -> None:
        self.up, self.was_up, self.changed_at = True, True, self.clock()

    def _start_over(self, cause: str) -> None:
        now = self.clock()
        if self.up:
            # A connection that is cut as soon as it is made must not be retried at full speed.
            if now - self.changed_at > LONGEST_RETRY_SECONDS:
                self._retry_seconds = 0
            elif self.progress_at > self.changed_at:
                self._retry_seconds = FIRST_RETRY_SECONDS
            self.changed_at = now
        self.connected, self.up, self._cause, self._output = False, False, cause, []
        self._deframer.clear()
        self.retry_at = now + self._retry_seconds
        longer = max(2 * self._retry_seconds, FIRST_RETRY_SECONDS)
        self._retry_seconds = min(longer, LONGEST_RETRY_SECONDS)

    def _silence_limit(self) -> float:
        if self.was_up:
            return MISSED_HEARTBEATS * self.options.idle_seconds
        return self.options.timeout


def quiet_until(links: Sequence[Link], started: float, seconds: float) -> float:
    """When a wait for events is over. Time without a connection does not count as quiet.

    A link that stays down raises, so a program never takes a lost exchange for a quiet one.
    """
    if down := [link for link in links if not link.up]:
        return min(link.deadline(started, owed=False) for link in down)
    return max(started, *(link.changed_at for link in links)) + seconds
