"""Divides and reframes a run of ITCH messages, each in its SoupBinTCP Sequenced Data packet."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, write_i64_le
from mypy_extensions import i64

_HEADER_BYTES: Final = 3  # Two of length, which counts the third: the packet's type.


def in_parts(packets: bytes, most: i64) -> list[tuple[bytes, int]]:
    """Each part has up to `most` packets, and comes with its count."""
    parts: list[tuple[bytes, int]] = []
    at: i64 = 0
    end: i64 = len(packets)
    while at < end:
        start = at
        count: i64 = 0
        while at < end and count < most:
            at += _HEADER_BYTES + _message_length(packets, at)
            count += 1
        parts.append((packets if at - start == end else packets[start:at], count))
    return parts


def as_blocks(packets: bytes, start: i64, most: i64, room: i64) -> tuple[bytes, int, int]:
    """Reframe packets for MoldUDP64 or an ITCH file: a length, and then the message.

    It takes at most `most` packets from the offset `start`, as many as fit in `room` bytes. It
    returns the blocks, their count, and the offset of the next packet.
    """
    blocks = BytesWriter()
    count: i64 = 0
    while start < len(packets) and count < most:
        length = _message_length(packets, start)
        room -= 2 + length
        if room < 0:
            break
        blocks.append(0)
        blocks.append(packets[start + 1] - 1)
        start += _HEADER_BYTES
        end = start + length
        while start + 8 <= end:  # A slice would make an object for each message.
            write_i64_le(blocks, read_i64_le(packets, start))
            start += 8
        while start < end:
            blocks.append(packets[start])
            start += 1
        count += 1
    return blocks.getvalue(), count, start


def _message_length(packets: bytes, start: i64) -> i64:
    """No ITCH message needs the length's high byte."""
    length: i64 = packets[start + 1]
    return length - 1
