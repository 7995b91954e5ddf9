"""Each OUCH 5.0 message: its type letter, the size of its fixed part, and in a comment its fields.

The gateway reads and writes the fields in place, in `gateway/ouch5/requests.py` and `reports.py`.
"""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, read_u16_be, write_u16_be
from mypy_extensions import i64

from openbell.protocols.soup.packets import sequenced_header, unsequenced_header

CL_ORD_ID_BYTES: Final = 14
NO_CL_ORD_ID: Final = b" " * CL_ORD_ID_BYTES


@final
class Ouch5Layout:
    """A message's fixed fields are written between `begin` and `end`.

    Two bytes give the length of the options. Some messages gained them only in 2025, so those are
    written without them unless they have options. Any message is read in either form.
    """

    def __init__(
        self, soup_header: Callable[[int], bytes], kind: bytes, size: int, *, has_length: bool
    ) -> None:
        self.kind: Final = kind
        self.size: Final[i64] = size  # Of the type letter and the fixed fields.
        self._bare_head: Final = soup_header(size + 2 if has_length else size) + kind
        self._types: Final = self._bare_head[2:]  # Soup's letter, and the message's.
        self._has_length: Final = has_length

    def begin(self, out: BytesWriter, options: bytes) -> None:
        """Writes Soup's header and the type letter."""
        if options:
            length: int = 1 + self.size + 2 + len(options)
            write_u16_be(out, length)
            out.write(self._types)
        else:
            out.write(self._bare_head)

    def end(self, out: BytesWriter, options: bytes) -> None:
        if options or self._has_length:
            write_u16_be(out, len(options))
            out.write(options)

    def options_of(self, data: bytes, at: i64, end: i64) -> bytes | None:
        """The options of the message from `at` to `end`. None if its length is wrong."""
        start = at + self.size + 2
        if end == start - 2:
            return b""
        if end < start:
            return None
        length: int = read_u16_be(data, start - 2)
        return data[start:end] if start + length == end else None


def _request(kind: bytes, size: int, *, has_length: bool = False) -> Ouch5Layout:
    return Ouch5Layout(unsequenced_header, kind, size, has_length=has_length)


def _answer(kind: bytes, size: int, *, has_length: bool = False) -> Ouch5Layout:
    return Ouch5Layout(sequenced_header, kind, size, has_length=has_length)


# From the client. Each starts with a UserRefNum, but for the Account Query.

# Side, shares, symbol, price, time in force, display, capacity, intermarket sweep, cross type and
# ClOrdID.
ENTER_ORDER: Final = _request(b"O", 45, has_length=True)
# The new UserRefNum, shares, price, time in force, display, intermarket sweep and ClOrdID.
REPLACE_ORDER: Final = _request(b"U", 38, has_length=True)
# The shares to leave in the order.
CANCEL_ORDER: Final = _request(b"X", 9)
# Side and shares.
MODIFY_ORDER: Final = _request(b"M", 10)
ACCOUNT_QUERY: Final = _request(b"Q", 1)
# Firm, and for a Mass Cancel the symbol.
MASS_CANCEL: Final = _request(b"C", 17, has_length=True)
DISABLE_ENTRY: Final = _request(b"D", 9, has_length=True)
ENABLE_ENTRY: Final = _request(b"E", 9, has_length=True)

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
ACCEPTED: Final = _answer(b"A", 62, has_length=True)
REPLACED: Final = _answer(b"U", 66, has_length=True)
# Shares cancelled, and the reason.
CANCELLED: Final = _answer(b"C", 18)
# The same, then the shares, price and liquidity flag of the prevented trade, and the strategy.
AIQ_CANCELLED: Final = _answer(b"D", 32)
# Shares, price, liquidity flag and match number.
EXECUTED: Final = _answer(b"E", 34, has_length=True)
# Match number, the reason and ClOrdID.
BROKEN_TRADE: Final = _answer(b"B", 36)
# The code and ClOrdID.
REJECTED: Final = _answer(b"J", 29)
CANCEL_PENDING: Final = _answer(b"P", 13)
CANCEL_REJECT: Final = _answer(b"I", 13)
# Price, display and the new reference number.
PRIORITY_UPDATE: Final = _answer(b"T", 30)
# Side, and the shares now open.
MODIFIED: Final = _answer(b"M", 18)
# The reason. Its options say what has changed.
RESTATED: Final = _answer(b"R", 14, has_length=True)
# Its UserRefNum is the next that is free.
ACCOUNT_QUERY_RESPONSE: Final = _answer(b"Q", 13)
# The request's firm, and for a Mass Cancel its symbol.
MASS_CANCEL_RESPONSE: Final = _answer(b"X", 25, has_length=True)
DISABLE_RESPONSE: Final = _answer(b"G", 17, has_length=True)
ENABLE_RESPONSE: Final = _answer(b"K", 17, has_length=True)
