"""An order, and the places in a queue that its shares hold.

These are kept from the garbage collector, which would otherwise walk every one of them again and
again. An order and its level, its account's index and its reserve point at each other, so whoever
drops one must unlink it first.

Compiled, an order takes 96 bytes, with none to spare. Its fields are declared in the order that
packs them. Sizes and prices are stored in 32 bits, which risk's field checks make enough, and are
read through properties as plain ints, so that no sum or product in a rule can overflow.
"""

from __future__ import annotations

from typing import final

from mypy_extensions import i32, i64, mypyc_attr, u8

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderType, order_type
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HIDDEN, Peg, SelfTrade, Side, Tif
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.level import PriceLevel, Visibility
from openbell.matching.book.order_ids import PAGE_IDS, OrderIds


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
        self.level: PriceLevel | None = None
        self.place: i32 = 0  # In its level's queue.
        self._queued: i32 = 0
        self._display: u8 = 0

    @property
    def queued(self) -> int:
        return int(self._queued)

    @queued.setter
    def queued(self, queued: int) -> None:
        self._queued = queued

    @property
    def display(self) -> Visibility:
        if self._display < 2:
            return Visibility.FLASHED if self._display else Visibility.QUOTED
        return Visibility.DARK if self._display == 2 else Visibility.PEGGED

    @display.setter
    def display(self, display: Visibility) -> None:
        if display is Visibility.QUOTED or display is Visibility.FLASHED:
            self._display = 0 if display is Visibility.QUOTED else 1
        else:
            self._display = 2 if display is Visibility.DARK else 3

    def owner(self) -> BookOrder:
        raise NotImplementedError

    def price_now(self) -> int:
        """Its order's limit, unless the order is flashed at another price."""
        return self.owner().price if self.level is None else self.level.price


@final
@mypyc_attr(acyclic=True)
class _OrderExtras:
    """The fields that few orders need."""

    def __init__(self) -> None:
        self.firm: Firm | None = None  # If it is not its account's usual one.
        self.collar = NO_PRICE
        self.route = 0
        self.reserve: Reserve | None = None


@final
@mypyc_attr(acyclic=True)
class BookOrder(Slot):
    """An order is its own slot. Only a reserve order needs a second.

    Making one puts its id among its account's used ids, which is the only place that holds it.
    """

    def __init__(
        self, entry: NewOrder, account_orders: AccountOrders, firm: Firm, locate: int, ref: int
    ) -> None:
        super().__init__(ref)
        number = account_orders.used_ids.add(entry.id)
        self._id_index = u8(number & PAGE_IDS - 1)
        self._is_buy = entry.side is Side.BUY
        self.unindexed = False  # Already taken out of `account_orders`: see `ops.unindex`.
        self.locate: i32 = locate  # Its symbol's number in the SymbolTable.
        self._price: i32 = entry.price
        self._size: i32 = entry.size
        self._open: i32 = entry.size
        self._filled: i32 = 0
        self.terms = entry.terms
        self._id_page = account_orders.used_ids.page_of(number)
        self._extras: _OrderExtras | None = None
        if account_orders.usual_firm is None:
            account_orders.usual_firm = firm
        elif account_orders.usual_firm is not firm:
            self._with_extras().firm = firm

    @property
    def id(self) -> str:
        return self._id_page.id_at(i64(self._id_index))

    @property
    def account_orders(self) -> AccountOrders:
        return self._id_page.account_orders

    @property
    def firm(self) -> Firm:
        own = None if self._extras is None else self._extras.firm
        firm = self.account_orders.usual_firm if own is None else own
        assert firm is not None
        return firm

    @property
    def side(self) -> Side:
        return Side.BUY if self._is_buy else Side.SELL

    @property
    def type(self) -> OrderType:
        return OrderType.LIMIT if self._price else order_type(NO_PRICE, self.terms)

    @property
    def price(self) -> int:
        return int(self._price)

    @price.setter
    def price(self, price: int) -> None:
        self._price = price

    @property
    def size(self) -> int:
        """The total, which counts the shares that are no longer open."""
        return int(self._size)

    @size.setter
    def size(self, size: int) -> None:
        self._size = size

    @property
    def open(self) -> int:
        return int(self._open)

    @open.setter
    def open(self, open: int) -> None:
        self._open = open

    @property
    def filled(self) -> int:
        return int(self._filled)

    @filled.setter
    def filled(self, filled: int) -> None:
        self._filled = filled

    @property
    def collar(self) -> int:
        """A market order's worst price in the continuous market."""
        return NO_PRICE if self._extras is None else self._extras.collar

    @collar.setter
    def collar(self, collar: int) -> None:
        self._with_extras().collar = collar

    @property
    def route(self) -> int:
        """Its route's number, while its shares are at another market."""
        return 0 if self._extras is None else self._extras.route

    @route.setter
    def route(self, route: int) -> None:
        self._with_extras().route = route

    @property
    def reserve(self) -> Reserve | None:
        """Its non-displayed part, while it has one on the book."""
        return None if self._extras is None else self._extras.reserve

    @reserve.setter
    def reserve(self, reserve: Reserve | None) -> None:
        self._with_extras().reserve = reserve

    def index(self) -> None:
        """Let its account find it by its id. This and the next two are for AccountOrders."""
        self._id_page.hold(i64(self._id_index), self)

    def unindex(self) -> None:
        self._id_page.release(i64(self._id_index))

    def move_id(self, ids: OrderIds) -> None:
        number = ids.add(self.id)
        self._id_page, self._id_index = ids.page_of(number), u8(number & PAGE_IDS - 1)
        self.index()

    def owner(self) -> BookOrder:
        return self

    def account(self) -> str:
        return self._id_page.account_orders.account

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

    def _with_extras(self) -> _OrderExtras:
        if self._extras is None:
            self._extras = _OrderExtras()
        return self._extras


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
