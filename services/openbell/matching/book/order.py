"""An order, and the places in a queue that its shares hold.

These are kept from the garbage collector, which would otherwise walk every one of them again and
again. An order and its level, its account's index and its reserve point at each other, so whoever
drops one must unlink it first.
"""

from __future__ import annotations

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderType, order_type
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HIDDEN, Peg, SelfTrade, Side, Tif
from openbell.matching.book.account_orders import AccountOrders, serial_of
from openbell.matching.book.level import PriceLevel, Visibility


@final
class Firm:
    def __init__(self, name: str) -> None:
        self.name = name
        self.self_trade = SelfTrade.NONE
        self.killed = False


@mypyc_attr(acyclic=True)
class Slot:
    """Shares at one place in a price level's queue.

    `ref` is the order reference number. Refs rise with time, so they also give time priority.
    """

    def __init__(self, ref: int) -> None:
        self.ref = ref
        self.queued = 0
        self.display = Visibility.QUOTED
        self.level: PriceLevel | None = None
        self.place: i64 = 0  # In its level's queue.

    def owner(self) -> BookOrder:
        raise NotImplementedError

    def price_now(self) -> int:
        """Its order's limit, unless the order is flashed at another price."""
        return self.owner().price if self.level is None else self.level.price


@final
@mypyc_attr(acyclic=True)
class BookOrder(Slot):
    """An order is its own slot. Only a reserve order needs a second."""

    def __init__(
        self, entry: NewOrder, account_orders: AccountOrders, firm: Firm, locate: int, ref: int
    ) -> None:
        super().__init__(ref)
        self.account_orders = account_orders
        self.firm = firm
        self.id = entry.id
        self.serial = serial_of(entry.id)
        self.locate = locate  # Its symbol's number in the SymbolTable.
        self.side = entry.side
        self.type = order_type(entry.price, entry.terms)
        self.terms = entry.terms
        self.price = entry.price
        self.size = entry.size  # The total, which counts the shares that are no longer open.
        self.open = entry.size
        self.filled = 0
        self.collar = NO_PRICE  # A market order's worst price in the continuous market.
        self.route = 0  # Its route's number, while its shares are at another market.
        self.reserve: Reserve | None = None
        self.unindexed = False  # Already taken out of `account_orders`: see `ops.unindex`.

    def owner(self) -> BookOrder:
        return self

    def account(self) -> str:
        return self.account_orders.account

    def has(self, flags: int) -> bool:
        """Any of these."""
        return self.terms.flags & flags != 0

    def display_size(self) -> int:
        """How many of its open shares it displays when it rests."""
        return 0 if self.has(HIDDEN) else min(self.terms.show or self.open, self.open)

    def limit(self) -> int:
        """The worst price that it takes in the continuous market."""
        return self.price or self.collar

    def own_limit(self) -> int:
        """The limit that its client gave, even while a rule has it at another price."""
        return self.terms.own_limit if self.is_pegged() else self.terms.own_limit or self.price

    def minimum(self) -> int:
        """The smallest single order that it trades with, or 0."""
        return min(self.terms.resting_minimum, self.open)

    def is_pegged(self) -> bool:
        return self.terms.peg is not Peg.NONE

    def accepts(self, price: int) -> bool:
        """By its own limit. A market order takes any price."""
        if self.type is OrderType.MARKET:
            return True
        return price <= self.price if self.side is Side.BUY else price >= self.price

    def may_rest(self) -> bool:
        return self.type is OrderType.LIMIT and self.terms.tif is not Tif.IOC

    def is_flashed(self) -> bool:
        return self.level is not None and self.display is Visibility.FLASHED


@final
@mypyc_attr(acyclic=True)
class Reserve(Slot):
    """The non-displayed part of a reserve order."""

    def __init__(self, order: BookOrder) -> None:
        super().__init__(order.ref)
        self.order = order

    def owner(self) -> BookOrder:
        return self.order


def priority(order: BookOrder) -> tuple[bool, int, bool, int]:
    """Sorts resting orders as the book has them: bids and then offers, each from the best."""
    is_sell = order.side is Side.SELL
    return is_sell, order.price if is_sell else -order.price, order.has(HIDDEN), order.ref
