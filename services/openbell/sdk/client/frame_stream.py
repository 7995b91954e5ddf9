"""A blocking TCP connection that carries length-prefixed protobuf frames, and heartbeats."""

import math
import select
import ssl
import threading
import time
from contextlib import suppress

from google.protobuf.message import Message

from openbell.errors import ConnectionLost, LoginRefused, OpenbellError
from openbell.protocols.native.frames import BadFrame, Deframer, M, framed, parse
from openbell.sdk.net.dial import dial
from openbell.sdk.net.heartbeat import Heartbeat
from openbell.wire.v1.feed_pb2 import FeedFrame
from openbell.wire.v1.orders_pb2 import ServerFrame

MAX_FRAME_BYTES = 64 << 20


def goodbye_error(
    frame: ServerFrame | FeedFrame, unlisted: type[OpenbellError] = OpenbellError
) -> OpenbellError:
    """`unlisted` is for a refused symbol. The commands' exit status for one is 1, and not 2."""
    if not frame.refused:
        return ConnectionLost(frame.goodbye)
    if isinstance(frame, FeedFrame) and not frame.login_refused:
        return unlisted(frame.goodbye)
    return LoginRefused(frame.goodbye)


class FrameStream:
    def __init__(self, address: str, timeout: float) -> None:
        self.address = address
        self._timeout = timeout
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._heartbeat: Heartbeat | None = None
        self._beat = b""
        self._beat_seconds = math.inf
        self._beat_due = math.inf
        self._in_use = threading.Lock()  # Two threads may not use one TLS socket at once.
        self._socket = dial(address, timeout)

    def start_heartbeats(self, beat: Message, seconds: float) -> None:
        """Send `beat` now, and at least this often, whether or not the caller is in a call."""
        self.send(beat)
        self._beat, self._beat_seconds, self._beat_due = framed(beat), seconds / 2, 0
        self._heartbeat = Heartbeat(self._beat_if_idle, seconds / 2)

    def send(self, message: Message) -> None:
        try:
            with self._in_use:
                self._socket.settimeout(self._timeout)
                self._socket.sendall(framed(message))
        except OSError as error:
            raise self._lost(error.strerror or error) from None

    def receive(self, message_type: type[M], timeout: float) -> M | None:
        """The next frame, or None if it does not come in time."""
        deadline = time.monotonic() + timeout
        try:
            while not (frame := self._deframer.next()):  # An empty one is a heartbeat.
                if frame is None:
                    self._deframer.feed(self._read(deadline))
            message = parse(message_type, frame)
        except (TimeoutError, BlockingIOError, ssl.SSLWantReadError):
            return None
        except OSError as error:
            raise self._lost(error.strerror or error) from None
        except BadFrame as error:
            raise ConnectionLost(f"{self.address} does not speak our protocol: {error}") from None
        if isinstance(message, ServerFrame | FeedFrame) and message.goodbye:
            raise goodbye_error(message)
        return message

    def expect(self, message_type: type[M]) -> M:
        message = self.receive(message_type, self._timeout)
        if message is None:
            raise ConnectionLost(f"no answer from {self.address} in {self._timeout:g} s")
        return message

    def close(self) -> None:
        if self._heartbeat is not None:
            self._heartbeat.stop()
        self._socket.close()

    def _read(self, deadline: float) -> bytes:
        """Sends the heartbeats that fall due meanwhile, since its lock keeps their thread out."""
        with self._in_use:
            while True:
                if (now := time.monotonic()) >= self._beat_due:
                    self._send_beat(now)
                until = min(deadline, self._beat_due)
                self._socket.settimeout(max(until - now, 0))
                try:
                    data = self._socket.recv(1 << 18)
                except TimeoutError as error:
                    # With an errno, it is the connection that timed out, and not our wait.
                    if error.errno or until == deadline:
                        raise
                    continue
                if not data:
                    raise self._lost("it was closed")
                return data

    def _beat_if_idle(self) -> None:
        if self._in_use.acquire(blocking=False):
            try:
                if (now := time.monotonic()) >= self._beat_due:
                    self._send_beat(now)
            finally:
                self._in_use.release()

    def _send_beat(self, now: float) -> None:
        """Skipped if the send buffer is full, since the bytes there count as a heartbeat when read.

        An error is ignored here, and is raised by the caller's next send or receive.
        """
        self._beat_due = now + self._beat_seconds
        with suppress(OSError, ValueError):
            room = select.poll()
            room.register(self._socket, select.POLLOUT)
            if room.poll(0):
                self._socket.settimeout(self._timeout)
                self._socket.sendall(self._beat)

    def _lost(self, cause: object) -> OpenbellError:
        return ConnectionLost(f"lost the connection to {self.address}: {cause}")
