"""An order, and the places in a queue that its shares hold.

These are kept from the garbage collector, which would otherwise walk every one of them again and
again. A level, a blotter and a reserve each point back, so whoever drops one must unlink it first.
"""

from __future__ import annotations

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.domain.commands import NewOrder
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import SelfTrade, Side, Tif
from openbell.matching.book.account_orders import AccountOrders, serial_of
from openbell.matching.book.level import Level, Visibility


@final
class Firm:
    def __init__(self, name: str) -> None:
        self.name = name
        self.self_trade = SelfTrade.NONE
        self.killed = False


@mypyc_attr(acyclic=True)
class Slot:
    """Shares at one place in a queue. Refs rise with time, so they are also time priority."""

    def __init__(self, ref: int) -> None:
        self.ref = ref
        self.queued = 0
        self.display = Visibility.QUOTED
        self.level: Level | None = None
        self.place: i64 = 0  # In its level's queue.

    def owner(self) -> Order:
        raise NotImplementedError

    def price_now(self) -> int:
        """Its order's limit, unless the order is flashed at another price."""
        return self.owner().price if self.level is None else self.level.price


@final
@mypyc_attr(acyclic=True)
class Order(Slot):
    """An order is its own slot. Only a reserve order needs a second."""

    def __init__(
        self, entry: NewOrder, account_orders: AccountOrders, firm: Firm, locate: int, ref: int
    ) -> None:
        super().__init__(ref)
        self.account_orders = account_orders
        self.firm = firm
        self.id = entry.id
        self.serial = serial_of(entry.id)
        self.locate = locate
        self.side = entry.side
        self.short_sale = entry.terms.short_sale
        self.price = entry.price
        self.size = entry.size
        self.open = entry.size
        self.filled = 0
        self.tif = entry.terms.tif
        self.flags = entry.terms.flags
        self.show = entry.terms.show
        self.min_size = entry.terms.min_size
        self.collar = NO_PRICE
        self.route = 0  # While its shares are away.
        self.reserve: Reserve | None = None
        self.unindexed = False  # From its blotter, ahead of a cross that will end it.

    def owner(self) -> Order:
        return self

    def limit(self) -> int:
        return self.price or self.collar

    def accepts(self, price: int) -> bool:
        """In a cross, where a market order takes any price."""
        if self.price == NO_PRICE:
            return True
        return price <= self.price if self.side is Side.BUY else price >= self.price

    def may_rest(self) -> bool:
        return self.price != NO_PRICE and self.tif is not Tif.IOC

    def is_flashed(self) -> bool:
        return self.level is not None and self.display is Visibility.FLASHED


@final
@mypyc_attr(acyclic=True)
class Reserve(Slot):
    """The non-displayed part of a reserve order."""

    def __init__(self, order: Order) -> None:
        super().__init__(order.ref)
        self.order = order

    def owner(self) -> Order:
        return self.order
