"""An account's open orders by id, and every id that it has used today."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from openbell.domain.accounts import session_account
from openbell.domain.terms import Cross, Side
from openbell.matching.book.order_ids import PAGE_IDS, UNUSED, OrderIds

if TYPE_CHECKING:
    from openbell.matching.book.ledger import LedgerEntry
    from openbell.matching.book.order import BookOrder, Firm

_CROSSES: Final = len(Cross)
_GROUPS_A_SYMBOL: Final = 2 * _CROSSES


def _group_of(order: BookOrder) -> int:
    """One number for its locate, side and cross."""
    first = int(order.locate) * _GROUPS_A_SYMBOL + (0 if order.side is Side.BUY else _CROSSES)
    return first if order.terms.cross is Cross.NONE else first + int(order.terms.cross)


def _join_group(groups: dict[int, set[BookOrder]], order: BookOrder) -> None:
    group = groups.get(_group_of(order))
    if group is None:
        groups[_group_of(order)] = {order}
    else:
        group.add(order)


@final
class IdCount:
    """How many ids a user has spent, on all protocols."""

    def __init__(self) -> None:
        self.spent = 0


@final
class AccountOrders:
    def __init__(self, account: str) -> None:
        self.account = account
        self.owner = session_account(account)
        self.usual_firm: Firm | None = None  # That of its first order. Few accounts have another.
        self.count = 0
        self.user_ids = IdCount()  # Shared with the user's accounts on the other protocols.
        # By locate, the position that it last traded for, which saves a look-up in the ledger.
        self.positions: list[LedgerEntry | None] = []
        self._groups: dict[int, set[BookOrder]] | None = None
        self.used_ids = OrderIds(self)

    def clear(self) -> None:
        self.count, self._groups = 0, None
        for page in self.used_ids.pages:
            page.release_all()

    def find(self, id: str) -> BookOrder | None:
        number = self.used_ids.number_of(id)
        if number == UNUSED:
            return None
        return self.used_ids.page_of(number).order_at(number & PAGE_IDS - 1)

    def add(self, order: BookOrder) -> None:
        self.count += 1
        order.index()
        if self._groups is not None:
            _join_group(self._groups, order)

    def remove(self, order: BookOrder) -> None:
        self.count -= 1
        order.unindex()
        if self._groups is not None:
            group = self._groups[_group_of(order)]
            group.discard(order)
            if not group:
                del self._groups[_group_of(order)]

    def free_ids(self) -> None:
        """Forget every id except those of the open orders."""
        orders = self.orders()
        for page in self.used_ids.pages:
            page.release_all()
        self.used_ids = OrderIds(self)
        for order in orders:
            order.move_id(self.used_ids)

    def has_groups(self) -> bool:
        return self._groups is not None

    def groups(self, locate: int | None = None) -> list[set[BookOrder]]:
        """The orders in one symbol or in all, by symbol, side and cross, so that a mass cancel
        visits only those that it takes.

        They are kept from the first call on, so an account that needs none does not pay for them.
        """
        if self._groups is None:
            self._groups = {}
            for order in self.orders():
                _join_group(self._groups, order)
        if locate is None:
            return list(self._groups.values())
        keys = range(locate * _GROUPS_A_SYMBOL, (locate + 1) * _GROUPS_A_SYMBOL)
        return [self._groups[key] for key in keys if key in self._groups]

    def orders(self) -> list[BookOrder]:
        """Sort them before use: after a restart they would come in another order."""
        orders: list[BookOrder] = []
        for page in self.used_ids.pages:
            if page.open:
                orders += page.orders()
        return orders
