"""SoupBinTCP 3.00 and 4.1 packets: two bytes of length, a type, and a payload."""

from string import whitespace
from typing import Final, NamedTuple

from librt.strings import read_u16_be
from mypy_extensions import i64

from openbell.protocols.native.frames import BadFrame

HEADER_BYTES: Final = 3

MAX_PACKET_BYTES: Final = 1024
"""The most that a client may send in one packet. The longest that we understand has 52."""

# The types of packet that a client sends.
DEBUG: Final = ord("+")
LOGIN: Final = ord("L")
UNSEQUENCED: Final = ord("U")
CLIENT_HEARTBEAT: Final = ord("R")
LOGOUT: Final = ord("O")
# Whole packets that the server sends. The last two are Login Rejected.
HEARTBEAT = b"\0\1H"
END_OF_SESSION = b"\0\1Z"
BAD_CREDENTIALS = b"\0\2JA"
NO_SUCH_SESSION = b"\0\2JS"
_LOGIN_BYTES = 47
_LOGIN_BYTES_4_1 = 52  # It adds a heartbeat timeout.
# Where each field of `SoupLogin` starts and ends.
_LOGIN_FIELDS = ((1, 7), (7, 17), (17, 27), (27, 47), (47, 52))
_PADDING = whitespace + "\0"


class SoupLogin(NamedTuple):
    user: str
    password: str
    session: str
    seq: int
    heartbeat_timeout_ms: int = 0  # 0 leaves it to the server.


def sequenced_header(size: int) -> bytes:
    """What goes before a server's message of `size` bytes."""
    return _header(b"S", size)


def unsequenced_header(size: int) -> bytes:
    """What goes before a client's message of `size` bytes."""
    return _header(b"U", size)


def debug(text: str) -> bytes:
    data = text.encode("ascii", "replace")[:200]
    return _header(b"+", len(data)) + data


def login_accepted(session: str, seq: int) -> bytes:
    return _header(b"A", 30) + f"{session:>10}{seq:>20}".encode()


def read_login(packet: bytes) -> SoupLogin:
    if len(packet) not in (_LOGIN_BYTES, _LOGIN_BYTES_4_1):
        raise BadFrame(
            f"a Login Request has {_LOGIN_BYTES} bytes, "
            f"or {_LOGIN_BYTES_4_1} in SoupBinTCP 4.1, not {len(packet)}"
        )
    text = packet.decode("latin-1")
    # Clients pad on either side, with spaces or NULs.
    user, password, session, seq, timeout = (text[a:b].strip(_PADDING) for a, b in _LOGIN_FIELDS)
    return SoupLogin(
        user,
        password,
        session,
        _number(seq, "sequence number"),
        _number(timeout, "heartbeat timeout"),
    )


def _header(kind: bytes, size: int) -> bytes:
    return (size + 1).to_bytes(2, "big") + kind  # The length counts the type.


def _number(text: str, field: str) -> int:
    if text and not (text.isascii() and text.isdigit()):
        raise BadFrame(f"a Login Request's {field} must be digits")
    return int(text or 0)


def end_of(data: bytes, at: i64) -> i64:
    """Where the packet that starts `at` this offset ends."""
    length: int = read_u16_be(data, at)
    return at + 2 + length


def skip(data: bytes, count: i64) -> i64:
    """The offset after so many packets. It serves MoldUDP64's blocks too."""
    at: i64 = 0
    for _ in range(count):
        at = end_of(data, at)
    return at


def next_packets(data: bytes, start: i64) -> bytes:
    """What a client has sent from `start`: a run of Unsequenced Data packets, or one of another
    type, with their lengths. It is empty until a whole packet has come.
    """
    at = start
    size: i64 = len(data)
    while size - at >= 2:
        end = end_of(data, at)
        if not 2 < end - at <= 2 + MAX_PACKET_BYTES:
            if at > start:
                break  # Those before a bad length are good.
            raise BadFrame(f"a packet has 1 to {MAX_PACKET_BYTES:,} bytes, not {end - at - 2:,}")
        if end > size:
            break
        if data[at + 2] != UNSEQUENCED:
            return data[start : at if at > start else end]
        at = end
    return data[start:at]
