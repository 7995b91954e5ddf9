"""The layout of each OUCH 5.0 message."""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, read_u16_be, write_u16_be
from mypy_extensions import i64

from openbell.protocols.ouch.messages import OuchLayout
from openbell.protocols.soup.packets import HEADER_BYTES, sequenced_header, unsequenced_header

CL_ORD_ID_BYTES: Final = 14
NO_CL_ORD_ID: Final = b" " * CL_ORD_ID_BYTES


@final
class Ouch5Layout:
    """The gateway writes the fixed fields between `begin` and `end`. `pack` is an OuchLayout's,
    for a message with no options.

    Two bytes give the length of the options. Some messages gained them only in 2025, so those are
    written without them unless they have options. Any message is read in either form.
    """

    def __init__(
        self, soup_header: Callable[[int], bytes], kind: bytes, fields: str, *, has_length: bool
    ) -> None:
        fixed = OuchLayout(soup_header, kind, fields)
        bare = OuchLayout(soup_header, kind, fields + " 2x") if has_length else fixed
        self.kind: Final = kind
        self.size: Final[i64] = fixed.size  # Of the type letter and the fixed fields.
        self.pack: Callable[..., bytes] = bare.pack
        self._bare_head: Final = bare.head
        self._has_length: Final = has_length
        self._soup_header = soup_header

    def begin(self, out: BytesWriter, options: bytes) -> None:
        """Writes Soup's header and the type letter."""
        if options:
            write_u16_be(out, 1 + int(self.size) + 2 + len(options))
            out.write(self._bare_head[2:])
        else:
            out.write(self._bare_head)

    def end(self, out: BytesWriter, options: bytes) -> None:
        if options or self._has_length:
            write_u16_be(out, len(options))
            out.write(options)

    def with_options(self, packet: bytes, options: bytes) -> bytes:
        """Adds options to a packet that `pack` gave."""
        if not options:
            return packet
        fixed = packet[HEADER_BYTES : HEADER_BYTES + self.size]
        message = fixed + len(options).to_bytes(2, "big") + options
        return self._soup_header(len(message)) + message

    def options_of(self, data: bytes, at: i64, end: i64) -> bytes | None:
        """The options of the message from `at` to `end`. None if its length is wrong."""
        start = at + self.size + 2
        if end == start - 2:
            return b""
        if end < start:
            return None
        length: int = read_u16_be(data, start - 2)
        return data[start:end] if start + length == end else None


def _request(kind: bytes, fields: str, *, has_length: bool = False) -> Ouch5Layout:
    return Ouch5Layout(unsequenced_header, kind, fields, has_length=has_length)


def _answer(kind: bytes, fields: str, *, has_length: bool = False) -> Ouch5Layout:
    return Ouch5Layout(sequenced_header, kind, "Q " + fields, has_length=has_length)


# From the client. Each starts with a UserRefNum, but for the Account Query.

# Side, shares, symbol, price, time in force, display, capacity, intermarket sweep, cross type and
# ClOrdID.
ENTER_ORDER: Final = _request(b"O", "I c I 8s Q c c c c c 14s", has_length=True)
# The new UserRefNum, shares, price, time in force, display, intermarket sweep and ClOrdID.
REPLACE_ORDER: Final = _request(b"U", "I I I Q c c c 14s", has_length=True)
# The shares to leave in the order.
CANCEL_ORDER: Final = _request(b"X", "I I")
# Side and shares.
MODIFY_ORDER: Final = _request(b"M", "I c I")
ACCOUNT_QUERY: Final = _request(b"Q", "")
# Firm, and for a Mass Cancel the symbol.
MASS_CANCEL: Final = _request(b"C", "I 4s 8s", has_length=True)
DISABLE_ENTRY: Final = _request(b"D", "I 4s", has_length=True)
ENABLE_ENTRY: Final = _request(b"E", "I 4s", has_length=True)

REQUESTS: Final = {
    each.kind: each
    for each in (
        ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, MODIFY_ORDER,
        ACCOUNT_QUERY, MASS_CANCEL, DISABLE_ENTRY, ENABLE_ENTRY,
    )
}  # fmt: skip

# From the exchange. Each starts with the time of day and a UserRefNum. System Event is 4.2's.

# Side, shares, symbol, price, time in force, display, reference number, capacity, intermarket
# sweep, cross type, order state and ClOrdID. A Replaced has the old UserRefNum, then the new.
_ORDER: Final = "I c I 8s Q c c Q c c c c 14s"
ACCEPTED: Final = _answer(b"A", _ORDER, has_length=True)
REPLACED: Final = _answer(b"U", "I " + _ORDER, has_length=True)
# Shares cancelled, and the reason.
CANCELLED: Final = _answer(b"C", "I I c")
# The same, then the shares, price and liquidity flag of the prevented trade, and the strategy.
AIQ_CANCELLED: Final = _answer(b"D", "I I c I Q c c")
# Shares, price, liquidity flag and match number.
EXECUTED: Final = _answer(b"E", "I I Q c Q", has_length=True)
# Match number, the reason and ClOrdID.
BROKEN_TRADE: Final = _answer(b"B", "I Q c 14s")
# The code and ClOrdID.
REJECTED: Final = _answer(b"J", "I H 14s")
CANCEL_PENDING: Final = _answer(b"P", "I")
CANCEL_REJECT: Final = _answer(b"I", "I")
# Price, display and the new reference number.
PRIORITY_UPDATE: Final = _answer(b"T", "I Q c Q")
# Side, and the shares now open.
MODIFIED: Final = _answer(b"M", "I c I")
# The reason. Its options say what has changed.
RESTATED: Final = _answer(b"R", "I c", has_length=True)
# Its UserRefNum is the next that is free.
ACCOUNT_QUERY_RESPONSE: Final = _answer(b"Q", "I")
# The request's firm, and for a Mass Cancel its symbol.
MASS_CANCEL_RESPONSE: Final = _answer(b"X", "I 4s 8s", has_length=True)
DISABLE_RESPONSE: Final = _answer(b"G", "I 4s", has_length=True)
ENABLE_RESPONSE: Final = _answer(b"K", "I 4s", has_length=True)
