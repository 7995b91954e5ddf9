"""Parsing a frame, and cutting a TCP stream into frames: four bytes of length, then protobuf."""

from typing import TypeVar

from google.protobuf.message import DecodeError, Message

M = TypeVar("M", bound=Message)


class BadFrame(Exception):
    """A peer sent bytes that break the protocol, whichever protocol that is."""


def parse(message_type: type[M], data: bytes) -> M:
    try:
        return message_type.FromString(data)
    except DecodeError:
        raise BadFrame(f"{len(data)} bytes are not a {message_type.__name__}") from None


def framed(message: Message) -> bytes:
    return with_length(message.SerializeToString())


def with_length(data: bytes) -> bytes:
    return len(data).to_bytes(4, "big") + data


class Deframer:
    """`feed` it what arrives, then call `next` until it returns None."""

    def __init__(self, max_frame_bytes: int) -> None:
        self.max_frame_bytes = max_frame_bytes
        self._buffer = bytearray()

    def size(self) -> int:
        return len(self._buffer)

    def clear(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def next(self) -> bytes | None:
        """The next whole frame, if one is here. After a BadFrame the stream is unusable."""
        if len(self._buffer) < 4:
            return None
        length = int.from_bytes(self._buffer[:4], "big")
        if length > self.max_frame_bytes:
            raise BadFrame(
                f"a frame of {length:,} bytes is over the limit of {self.max_frame_bytes:,}"
            )
        if len(self._buffer) < 4 + length:
            return None
        frame = bytes(self._buffer[4 : 4 + length])
        del self._buffer[: 4 + length]
        return frame
