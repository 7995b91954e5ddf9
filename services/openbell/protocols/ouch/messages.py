"""Each OUCH 4.2 message: its type letter, its size, and in a comment its fields.

The gateway reads and writes the fields in place, in `gateway/ouch/requests.py` and `reports.py`.
"""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from openbell.protocols.soup.packets import sequenced_header, unsequenced_header

TOKEN_BYTES: Final = 14
SYMBOL_BYTES: Final = 8
FIRM_BYTES: Final = 4


@final
class OuchLayout:
    def __init__(self, soup_header: Callable[[int], bytes], kind: bytes, size: int) -> None:
        self.kind: Final = kind
        self.size: Final[i64] = size  # With the type letter, and without Soup's header.
        self.head: Final = soup_header(size) + kind  # All that comes before its fields.


# From the client.

# Token, side, shares, symbol, price, time in force, firm, display, capacity, intermarket sweep,
# minimum quantity, cross type and customer type.
ENTER_ORDER: Final = OuchLayout(unsequenced_header, b"O", 49)
# Old token, new token, shares, price, time in force, display, intermarket sweep, minimum quantity.
REPLACE_ORDER: Final = OuchLayout(unsequenced_header, b"U", 47)
# Token, and the shares to leave in the order.
CANCEL_ORDER: Final = OuchLayout(unsequenced_header, b"X", 19)
# Token, side and shares.
MODIFY_ORDER: Final = OuchLayout(unsequenced_header, b"M", 20)
TRADE_NOW: Final = OuchLayout(unsequenced_header, b"N", 15)

REQUESTS: Final = {
    each.kind: each for each in (ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, MODIFY_ORDER, TRADE_NOW)
}

# From the exchange. Each starts with the time of day and, but for the first, the order's token.

SYSTEM_EVENT: Final = OuchLayout(sequenced_header, b"S", 10)
# Side, shares, symbol, price, time in force, firm, display, reference number, capacity, intermarket
# sweep, minimum quantity, cross type, order state, in a Replaced the old token, and BBO weight.
ACCEPTED: Final = OuchLayout(sequenced_header, b"A", 66)
REPLACED: Final = OuchLayout(sequenced_header, b"U", 80)
# Shares cancelled, and the reason.
CANCELLED: Final = OuchLayout(sequenced_header, b"C", 28)
# The same, then the shares, price and liquidity flag of the self-trade that was prevented.
AIQ_CANCELLED: Final = OuchLayout(sequenced_header, b"D", 37)
# Shares, price, liquidity flag and match number.
EXECUTED: Final = OuchLayout(sequenced_header, b"E", 40)
# Match number, and the reason.
BROKEN_TRADE: Final = OuchLayout(sequenced_header, b"B", 32)
# The reason.
REJECTED: Final = OuchLayout(sequenced_header, b"J", 24)
CANCEL_PENDING: Final = OuchLayout(sequenced_header, b"P", 23)
CANCEL_REJECT: Final = OuchLayout(sequenced_header, b"I", 23)
# Price, display and the new reference number.
PRIORITY_UPDATE: Final = OuchLayout(sequenced_header, b"T", 36)
# Side, and the shares now open.
MODIFIED: Final = OuchLayout(sequenced_header, b"M", 28)
