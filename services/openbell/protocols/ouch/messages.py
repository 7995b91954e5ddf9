"""The layout of each OUCH 4.2 message."""

from collections.abc import Callable
from functools import partial
from struct import Struct, calcsize
from typing import Final, final

from openbell.protocols.soup.packets import sequenced_header, unsequenced_header

TOKEN_BYTES: Final = 14
SYMBOL_BYTES: Final = 8
FIRM_BYTES: Final = 4


@final
class OuchLayout:
    """`fields` is a `struct` format for all that follows the type letter.

    The gateway reads and writes each field in place, after the `head`. For a client,
    `pack(*fields)` gives a whole Soup packet. Its text fields are bytes, already `padded`.
    """

    def __init__(self, soup_header: Callable[[int], bytes], kind: bytes, fields: str) -> None:
        self.kind: Final = kind
        self.size: Final = 1 + calcsize(">" + fields)  # Of the message, without Soup's header.
        self.head: Final = soup_header(self.size) + kind
        whole = Struct(f">{len(self.head)}s{fields}")
        self.pack: Callable[..., bytes] = partial(whole.pack, self.head)


def padded(text: str, width: int) -> bytes:
    return text.encode("latin-1").ljust(width)


# From the client.

# Token, side, shares, symbol, price, time in force, firm, display, capacity, intermarket sweep,
# minimum quantity, cross type and customer type.
ENTER_ORDER: Final = OuchLayout(unsequenced_header, b"O", "14s c I 8s I I 4s c c c I c c")
# Old token, new token, shares, price, time in force, display, intermarket sweep, minimum quantity.
REPLACE_ORDER: Final = OuchLayout(unsequenced_header, b"U", "14s 14s I I I c c I")
# Token, and the shares to leave in the order.
CANCEL_ORDER: Final = OuchLayout(unsequenced_header, b"X", "14s I")
# Token, side and shares.
MODIFY_ORDER: Final = OuchLayout(unsequenced_header, b"M", "14s c I")
TRADE_NOW: Final = OuchLayout(unsequenced_header, b"N", "14s")

REQUESTS: Final = {
    each.kind: each for each in (ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, MODIFY_ORDER, TRADE_NOW)
}

# From the exchange. Each starts with the time of day and, but for the first, the order's token.

SYSTEM_EVENT: Final = OuchLayout(sequenced_header, b"S", "Q c")
# Side, shares, symbol, price, time in force, firm, display, reference number, capacity, intermarket
# sweep, minimum quantity, cross type and order state.
_ORDER: Final = "Q 14s c I 8s I I 4s c Q c c I c c"
# The last field is the BBO weight. A Replaced has the old token before it.
ACCEPTED: Final = OuchLayout(sequenced_header, b"A", _ORDER + " c")
REPLACED: Final = OuchLayout(sequenced_header, b"U", _ORDER + " 14s c")
# Shares cancelled, and the reason.
CANCELLED: Final = OuchLayout(sequenced_header, b"C", "Q 14s I c")
# The same, then the shares, price and liquidity flag of the self-trade that was prevented.
AIQ_CANCELLED: Final = OuchLayout(sequenced_header, b"D", "Q 14s I c I I c")
# Shares, price, liquidity flag and match number.
EXECUTED: Final = OuchLayout(sequenced_header, b"E", "Q 14s I I c Q")
# Match number, and the reason.
BROKEN_TRADE: Final = OuchLayout(sequenced_header, b"B", "Q 14s Q c")
# The reason.
REJECTED: Final = OuchLayout(sequenced_header, b"J", "Q 14s c")
CANCEL_PENDING: Final = OuchLayout(sequenced_header, b"P", "Q 14s")
CANCEL_REJECT: Final = OuchLayout(sequenced_header, b"I", "Q 14s")
# Price, display and the new reference number.
PRIORITY_UPDATE: Final = OuchLayout(sequenced_header, b"T", "Q 14s I c Q")
# Side, and the shares now open.
MODIFIED: Final = OuchLayout(sequenced_header, b"M", "Q 14s c I")
