"""What a recording says happened to an order, whatever the file's format."""

from enum import IntEnum
from typing import NamedTuple

from openbell.domain.terms import Side


class RecordedKind(IntEnum):
    """Up to HALT, these are the numbers in the type column of LOBSTER's message files."""

    ADD = 1
    REDUCE = 2
    DELETE = 3
    EXECUTE = 4
    EXECUTE_HIDDEN = 5
    CROSS = 6
    HALT = 7
    EXECUTE_IN_CROSS = 8
    REPLACE = 9


SKIPPED = {
    RecordedKind.EXECUTE_HIDDEN: "executions of hidden orders",
    RecordedKind.CROSS: "cross trades",
    RecordedKind.HALT: "halt indicators",
}
"""The kinds that name no displayed order, and what the summary calls them."""


class RecordedMessage(NamedTuple):
    """ITCH gives an order's symbol, side and price once, and leaves them out from then on."""

    time: int  # After midnight.
    kind: RecordedKind
    order_id: int
    size: int = 0
    price: int = 0
    side: Side = Side.NONE  # Of the resting order.
    symbol: str = ""
    new_id: int = 0  # Of a replace.
