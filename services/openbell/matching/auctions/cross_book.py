"""The orders that take part in a cross, and the price at which each one counts."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.away import best_for
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import IMBALANCE_ONLY, Cross, Side
from openbell.matching.auctions.cross_price import Depth, ImbalanceOnly
from openbell.matching.book.book_side import within
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder, Slot
from openbell.matching.book.order_book import OrderBook

_BEHIND_ALL_LIT: Final = 1 << 60


@final
@mypyc_attr(acyclic=True)
class Interest:
    """Shares in a cross: a slot on the book, or part of an order that waits beside it."""

    def __init__(self, slot: Slot, size: int, dark: bool = False) -> None:
        self.slot = slot
        self.size = size
        self.rank = slot.ref + (_BEHIND_ALL_LIT if dark else 0)  # Among those at one price.


@final
class CrossBook:
    """The orders on the book, with those that wait beside it for this cross."""

    def __init__(self, book: OrderBook, cross: Cross) -> None:
        self.cross = cross
        self.waiting = waiting_for(book, cross)
        self._book = book
        self._limits: dict[BookOrder, int] = {}  # Of those that do not count at their own price.
        self._left_out: set[BookOrder] = set()
        self._offsetting = [order for order in self.waiting if order.has(IMBALANCE_ONLY)]
        self._ordinary = self.waiting
        if self._offsetting:
            self._ordinary = [order for order in self.waiting if not order.has(IMBALANCE_ONLY)]
            quotes = {side: book.quote(side) for side in (Side.BUY, Side.SELL)}
            for order in self._offsetting:
                self.count_within(order, quotes[order.side])

    def count_within(self, order: BookOrder, price: int) -> None:
        """Count an order at no more aggressive a price than this one."""
        limit = best_for(order.side, self.limit_of(order), price)
        if limit != order.price_now():
            self._limits[order] = limit

    def leave_out(self, order: BookOrder) -> None:
        """Only for an order on the book."""
        self._left_out.add(order)

    def leave_out_waiting(self, orders: set[BookOrder]) -> None:
        """They take no part, but stay in `waiting`, so that the cross still ends them."""
        self._ordinary = [each for each in self._ordinary if each not in orders]
        self._offsetting = [each for each in self._offsetting if each not in orders]

    def limit_of(self, order: BookOrder) -> int:
        return self._limits.get(order, order.price_now()) if self._limits else order.price_now()

    def accepts(self, order: BookOrder, price: int) -> bool:
        limit = self.limit_of(order)
        return limit == NO_PRICE or within(order.side, price, limit)

    def depth(self) -> tuple[Depth, Depth]:
        """The buys and the sells, without the imbalance-only ones."""
        buys = self._book.bids.shares_by_price()
        sells = self._book.asks.shares_by_price()
        moved = [each for each in self._limits if each.level and each not in self._left_out]
        for order in [*moved, *self._left_out]:
            depth = buys if order.side is Side.BUY else sells
            depth[order.price_now()] -= order.open
            if depth[order.price_now()] == 0:
                del depth[order.price_now()]
        self._add(buys, sells, moved)
        return self._add(buys, sells, self._ordinary)

    def own_depth(self) -> tuple[Depth, Depth]:
        """Like `depth`, but only the orders that were entered for this cross."""
        return self._add({}, {}, [o for o in self._ordinary if o.terms.cross is self.cross])

    def imbalance_only(self) -> ImbalanceOnly | None:
        if not self._offsetting:
            return None
        return ImbalanceOnly(self._add({}, {}, self._offsetting), self.own_depth())

    def in_priority(self, side: Side, price: int) -> list[Interest]:
        """Market orders by time, then book priority, and last the imbalance-only orders."""
        by_limit: dict[int, list[Interest]] = {}
        is_changed = bool(self._limits or self._left_out)
        for slot in self._book.book_side(side).slots(price):
            order, limit = slot.owner(), slot.price_now()
            if is_changed:
                if order in self._left_out or not self.accepts(order, price):
                    continue
                limit = self.limit_of(order)
            queued = Interest(slot, slot.queued, slot.display is Visibility.DARK)
            by_limit.setdefault(limit, []).append(queued)
        interest = self._sorted(side, price, by_limit, self._ordinary)
        return interest + self._sorted(side, price, {}, self._offsetting)

    def _sorted(
        self, side: Side, price: int, by_limit: dict[int, list[Interest]], waiting: list[BookOrder]
    ) -> list[Interest]:
        for order in waiting:
            if order.side is side and self.accepts(order, price):
                queue = by_limit.setdefault(self.limit_of(order), [])
                lit = order.display_size()
                if lit:
                    queue.append(Interest(order, lit))
                if lit < order.open:
                    queue.append(Interest(order, order.open - lit, True))
        interest = by_limit.pop(NO_PRICE, [])
        for limit in sorted(by_limit, reverse=side is Side.BUY):
            interest += sorted(by_limit[limit], key=lambda each: each.rank)
        return interest

    def _add(self, buys: Depth, sells: Depth, orders: list[BookOrder]) -> tuple[Depth, Depth]:
        for order in orders:
            depth, limit = buys if order.side is Side.BUY else sells, self.limit_of(order)
            depth[limit] = depth.get(limit, 0) + order.open
        return buys, sells


def waiting_for(book: OrderBook, cross: Cross) -> list[BookOrder]:
    """Oldest first. A cross that ends a pause or halt also takes the orders that came during it."""
    if cross is Cross.REFERENCE:
        return list(book.on_reference.values())
    reopening = list(book.on_reopening.values()) if _reopens(book, cross) else []
    if cross is Cross.HALT:
        return reopening
    own = list((book.on_open if cross is Cross.OPEN else book.on_close).values())
    return sorted(reopening + own, key=lambda order: order.ref) if reopening else own


def is_idle(book: OrderBook, cross: Cross) -> bool:
    """No order waits for the cross, and none on the book would pair in it."""
    if book.on_reopening and _reopens(book, cross):
        return False
    if (cross is Cross.OPEN and book.on_open) or (cross is Cross.CLOSE and book.on_close):
        return False
    bids, asks = book.bids.levels, book.asks.levels
    return not bids or not asks or bids[-1].price < asks[-1].price


def _reopens(book: OrderBook, cross: Cross) -> bool:
    return cross is not Cross.OPEN or book.awaits_open()
