"""A blocking TCP connection that carries length-prefixed protobuf frames, and heartbeats."""

import select
import time

from google.protobuf.message import Message

from openbell.errors import ConnectionLost, LoginRefused, OpenbellError
from openbell.protocols.native.frames import BadFrame, Deframer, M, framed, parse
from openbell.sdk.net.client_socket import ClientSocket
from openbell.sdk.net.dial import dial
from openbell.sdk.net.heartbeat import Heartbeat
from openbell.wire.v1.feed_pb2 import FeedFrame
from openbell.wire.v1.orders_pb2 import ServerFrame

MAX_FRAME_BYTES = 64 << 20
LONGEST_POLL_SECONDS = 3600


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
    """For tools that log in once, and read the frames themselves. `Client` runs `session/`."""

    def __init__(self, address: str, timeout: float) -> None:
        self.address = address
        self._timeout = timeout
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._heartbeat: Heartbeat | None = None
        self._beat = b""
        self._socket = ClientSocket(dial(address, timeout))

    def start_heartbeats(self, beat: Message, seconds: float) -> None:
        """Send `beat` now, and at least this often, whether or not the caller is in a call."""
        self.send(beat)
        self._beat = framed(beat)
        self._heartbeat = Heartbeat(self._send_beat, seconds / 2)

    def send(self, message: Message) -> None:
        deadline = time.monotonic() + self._timeout
        self._write(framed(message))
        while self._socket.unsent:
            if not self._wait(select.POLLOUT, deadline):
                raise self._lost("timed out")
            self._write(b"")

    def receive(self, message_type: type[M], timeout: float) -> M | None:
        """The next frame, or None if it does not come in time."""
        deadline = time.monotonic() + timeout
        try:
            while not (frame := self._deframer.next()):  # An empty one is a heartbeat.
                if frame is None and not self._read(deadline):
                    return None
            message = parse(message_type, frame)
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

    def _write(self, data: bytes) -> None:
        self._socket.write(data)
        if self._socket.write_error:
            raise self._lost(self._socket.write_error)

    def _read(self, deadline: float) -> bool:
        """Whether anything came in time."""
        while (data := self._socket.read()) is None:
            if not self._wait(select.POLLIN, deadline):
                return False
        if not data:
            raise self._lost("it was closed")
        self._deframer.feed(data)
        return True

    def _wait(self, event: int, deadline: float) -> bool:
        """False if the deadline has already passed."""
        if (seconds := deadline - time.monotonic()) <= 0:
            return False
        poller = select.poll()
        poller.register(self._socket.fileno, event)
        poller.poll(min(seconds, LONGEST_POLL_SECONDS) * 1000)
        return True

    def _send_beat(self) -> None:
        self._socket.beat(self._beat)

    def _lost(self, cause: object) -> OpenbellError:
        return ConnectionLost(f"lost the connection to {self.address}: {cause}")
