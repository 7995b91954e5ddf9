"""MoldUDP64 1.00: a session, a sequence number and a count, and then that many blocks."""

from struct import Struct
from typing import NamedTuple

from openbell.protocols.native.frames import BadFrame

_HEADER = Struct(">10sQH")

BLOCK_BYTES = 1400 - _HEADER.size
"""The room for messages in a packet, which then fits an Ethernet frame even inside a tunnel."""

# The counts that stand for no messages.
HEARTBEAT = 0
END_OF_SESSION = 0xFFFF


class RetransmitRequest(NamedTuple):
    session: str
    seq: int
    wanted: int
    padded_session: str  # As it was sent, for the answer to repeat.


def packet(session: str, seq: int, count: int, blocks: bytes = b"") -> bytes:
    return _HEADER.pack(session.encode().ljust(10), seq, count) + blocks


def read_request(data: bytes) -> RetransmitRequest:
    if len(data) != _HEADER.size:
        raise BadFrame(f"a MoldUDP64 request has {_HEADER.size} bytes, not {len(data):,}")
    session, seq, wanted = _HEADER.unpack(data)
    padded = session.decode("latin-1")
    return RetransmitRequest(padded.strip(" \0"), seq, wanted, padded)
