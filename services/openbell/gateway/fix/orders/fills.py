"""Today's reported fills, kept because a trade may be broken long after its order has ended."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.terms import Side
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.protocols.fix.constants import OrdStatus

MIN_KEPT_FILLS = 1_000_000


@final
@mypyc_attr(acyclic=True)
class Fill:
    def __init__(self, order: FixOrderState, position: int, exec_type: OrdStatus) -> None:
        self.order = order
        self.position = position  # Its report's index in the day.
        self.exec_type = exec_type


@final
class FillIndex:
    """It has the last MIN_KEPT_FILLS fills, and never more than twice as many."""

    def __init__(self) -> None:
        self._newer: dict[int, Fill] = {}
        self._older: dict[int, Fill] = {}

    def add(self, match: int, side: Side, fill: Fill) -> None:
        if len(self._newer) >= MIN_KEPT_FILLS:
            self._older, self._newer = self._newer, {}
        self._newer[_key(match, side)] = fill

    def find(self, match: int, side: Side) -> Fill | None:
        return self._newer.get(_key(match, side)) or self._older.get(_key(match, side))


def _key(match: int, side: Side) -> int:
    return match if side is Side.BUY else -match
