"""An account's open orders by id, and every id that it has used today."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.domain.terms import Cross, Side
from openbell.matching.book.spent_ids import IdCount, SpentIds

if TYPE_CHECKING:
    from openbell.matching.book.ledger import LedgerEntry
    from openbell.matching.book.order import BookOrder

GroupKey = tuple[int, Side, Cross]
"""The locate, side and cross that a group of orders shares."""

_FIRST_TABLE_SIZE: Final = 16
_ZERO: Final = 48  # ord("0"). Digits count at their value, so that 1000 follows 999.
_LOW_BITS: Final = (1 << 40) - 1


def serial_of(id: str) -> i64:
    """Any id as a number, such that ids that count upwards get neighbouring ones."""
    serial: i64 = 0
    for at in range(i64(len(id))):
        serial = (serial * 10 + ord(id[at]) - _ZERO) & _LOW_BITS
    return serial


def _group_of(order: BookOrder) -> GroupKey:
    return order.locate, order.side, order.terms.cross


@final
class AccountOrders:
    """Most clients count their ids upwards, and a dict would scatter those all over memory.

    So an order goes in a direct-mapped table, at the place that its id's serial number gives. Only
    one that finds that place taken goes in the overflow dict.
    """

    def __init__(self, account: str) -> None:
        self.account = account
        self.owner = session_account(account)
        self.used_ids = SpentIds()
        self.user_ids = IdCount()  # Shared with the user's accounts on the other protocols.
        # By locate, the position that it last traded for, which saves a look-up in the ledger.
        self.positions: list[LedgerEntry | None] = []
        self.clear()

    def clear(self) -> None:
        self.count = 0
        self._table: list[BookOrder | None] = [None] * _FIRST_TABLE_SIZE
        self._overflow: dict[str, BookOrder] = {}
        self._groups: dict[GroupKey, dict[str, BookOrder]] | None = None

    def find(self, id: str) -> BookOrder | None:
        serial = serial_of(id)
        order = self.at_serial(serial)
        if order is not None and order.serial == serial and order.id == id:
            return order
        return self._overflow.get(id)

    def at_serial(self, serial: i64) -> BookOrder | None:
        return self._table[self._place(serial)]

    def add(self, order: BookOrder) -> None:
        self.count += 1
        if 2 * self.count > len(self._table):
            self._grow()
        self._put(order)
        if self._groups is not None:
            self._groups.setdefault(_group_of(order), {})[order.id] = order

    def remove(self, order: BookOrder) -> None:
        self.count -= 1
        place = self._place(order.serial)
        if self._table[place] is order:
            self._table[place] = None
        else:
            del self._overflow[order.id]
        if self._groups is not None:
            group = self._groups[_group_of(order)]
            del group[order.id]
            if not group:
                del self._groups[_group_of(order)]

    def groups(self) -> dict[GroupKey, dict[str, BookOrder]]:
        """The orders by id, in groups, so that a mass cancel visits only those that it takes.

        They are kept from the first call on, so an account that sends none does not pay for them.
        """
        if self._groups is None:
            self._groups = {}
            for order in self.orders():
                self._groups.setdefault(_group_of(order), {})[order.id] = order
        return self._groups

    def orders(self) -> list[BookOrder]:
        """Sort them before use: after a restart they would come in another order."""
        return [order for order in self._table if order is not None] + [*self._overflow.values()]

    def _place(self, serial: i64) -> i64:
        return serial & (i64(len(self._table)) - 1)

    def _put(self, order: BookOrder) -> None:
        place = self._place(order.serial)
        if self._table[place] is None:
            self._table[place] = order
        else:
            self._overflow[order.id] = order

    def _grow(self) -> None:
        orders = self.orders()
        self._table = [None] * (4 * len(self._table))
        self._overflow = {}
        for order in orders:
            self._put(order)
