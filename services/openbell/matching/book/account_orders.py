"""An account's open orders by id, and every id that it has used today."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.matching.book.spent_ids import IdCount, SpentIds

if TYPE_CHECKING:
    from openbell.matching.book.order import Order

_FIRST_RACK: Final = 16
_ZERO: Final = 48  # As a character, so that 1000 follows 999.
_LOW_BITS: Final = (1 << 40) - 1


def serial_of(id: str) -> i64:
    """Any id as a number, such that ids that count upwards get neighbouring ones."""
    serial: i64 = 0
    for at in range(i64(len(id))):
        serial = (serial * 10 + ord(id[at]) - _ZERO) & _LOW_BITS
    return serial


@final
class AccountOrders:
    """Most clients count their ids upwards, and a dict would scatter those all over memory.

    So an order goes in a rack, at its serial. Only one that finds its place taken goes in a dict.
    """

    def __init__(self, account: str) -> None:
        self.account = account
        self.used_ids = SpentIds()
        self.user_ids = IdCount()  # Shared with the user's other blotters.
        # FIX and OUCH clients send again what may have been lost, and expect one answer.
        self.spends_rejected_ids = session_account(account).spends_rejected_ids
        self.clear()

    def clear(self) -> None:
        self.count = 0
        self._rack: list[Order | None] = [None] * _FIRST_RACK
        self._displaced: dict[str, Order] = {}

    def find(self, id: str) -> Order | None:
        serial = serial_of(id)
        order = self.racked(serial)
        if order is not None and order.serial == serial and order.id == id:
            return order
        return self._displaced.get(id)

    def racked(self, serial: i64) -> Order | None:
        return self._rack[self._place(serial)]

    def add(self, order: Order) -> None:
        self.count += 1
        if 2 * self.count > len(self._rack):
            self._widen()
        self._put(order)

    def remove(self, order: Order) -> None:
        self.count -= 1
        place = self._place(order.serial)
        if self._rack[place] is order:
            self._rack[place] = None
        else:
            del self._displaced[order.id]

    def orders(self) -> list[Order]:
        """In no order that a restart would repeat."""
        return [order for order in self._rack if order is not None] + [*self._displaced.values()]

    def _place(self, serial: i64) -> i64:
        return serial & (i64(len(self._rack)) - 1)

    def _put(self, order: Order) -> None:
        place = self._place(order.serial)
        if self._rack[place] is None:
            self._rack[place] = order
        else:
            self._displaced[order.id] = order

    def _widen(self) -> None:
        orders = self.orders()
        self._rack = [None] * (4 * len(self._rack))
        self._displaced = {}
        for order in orders:
            self._put(order)
