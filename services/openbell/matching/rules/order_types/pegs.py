"""Pegged orders: Rule 4703(d).

A peg's price follows the national best bid, the best offer or their midpoint, without the pegged
orders in them. When that moves, every peg that must move leaves the book at once, so that none
trades at a stale price. They then enter again in their old priority order, each with a new time.
`book/peg_index.py` works out the prices.

Pegs live only in continuous trading in regular hours, so they are in no cross.
"""

from collections import deque
from typing import Any, final

from openbell.domain.commands import (
    NewOrder,
)
from openbell.domain.events import (
    CancelDetail,
    OrderAccepted,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import (
    CENT,
    DOLLAR,
    NO_PRICE,
)
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    HIDDEN,
    CancelReason,
    Cause,
    Peg,
    RejectReason,
    Side,
    State,
)
from openbell.matching.auctions.cross_book import CrossBook
from openbell.matching.book.order import BookOrder, priority
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.peg_index import PegIndex, PegMarket
from openbell.matching.orders import continuous, ops
from openbell.matching.rules.rule import Rule
from openbell.matching.state import EngineState


@final
class _SymbolPegs:
    def __init__(self) -> None:
        self.orders: set[BookOrder] = set()  # On the book or not.
        self.bids = PegIndex(Side.BUY)
        self.asks = PegIndex(Side.SELL)
        self.market: PegMarket | None = None  # As last seen.
        self.to_check: list[BookOrder] = []  # Priced or changed since then.
        self.queue: deque[tuple[int, BookOrder]] = deque()  # Each with the ref that it had.

    def index(self, order: BookOrder) -> PegIndex:
        return self.bids if order.side is Side.BUY else self.asks


@final
class Pegs(Rule):
    key = "pegs"
    sees_plain_orders = False

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._pegs: dict[int, _SymbolPegs] = {}  # By locate, for the books that it watches.

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        terms = entry.terms
        if terms.peg is Peg.NONE:
            return None
        if not self.state.regular_hours:
            return Rejection(RejectReason.CLOSED, cause=Cause.PEG)
        if book.state is not State.TRADING:
            return Rejection(RejectReason.HALTED, cause=Cause.PEG)
        market = PegMarket(book)
        followed = market.followed(entry.side, terms.peg)
        if market.price_for(entry.side, terms, entry.price) == NO_PRICE:
            cause = _why_no_price(market, entry.side, terms.peg)
            return Rejection(RejectReason.NO_QUOTE, cause=cause, bound=followed)
        price = followed + terms.offset
        if terms.offset % CENT and price >= DOLLAR:
            return Rejection(RejectReason.BAD_PRICE, "", Cause.OFFSET_OFF_TICK, price, followed)
        return None

    def on_accept(
        self, book: OrderBook, order: BookOrder, entry: NewOrder, event: OrderAccepted
    ) -> None:
        if order.is_pegged():
            ops.set_own_limit(order, entry.price)
            ops.set_flags(order, HIDDEN if order.terms.is_hidden else 0)
            until = event.terms.until
            event.terms = order.terms.changed(until=until) if until else order.terms
            self._add(book, order)

    def before_entry(self, book: OrderBook, order: BookOrder) -> bool:
        if not order.is_pegged():
            return False
        pegs, market = self._pegs[book.locate], PegMarket(book)
        price = market.price(order)
        if price == NO_PRICE:
            self._cancel_without_price(book, order, market)
            return True
        followed = market.followed(order.side, order.terms.peg)
        ops.set_peg_price(self.state, book, order, price, followed)
        pegs.index(order).put(order, market)
        pegs.to_check.append(order)
        return False

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        """Its price already allows for the rules that would reprice another order."""
        if not (order.is_pegged() and order.may_rest()):
            return False
        ops.post(self.state, book, order)
        return True

    def on_replace(self, book: OrderBook, order: BookOrder, was: OrderTerms) -> None:
        if order.is_pegged():
            self._pegs[book.locate].to_check.append(order)  # Its short-sale mark may have changed.

    def on_end(self, order: BookOrder) -> None:
        if order.is_pegged():
            pegs = self._pegs[order.locate]
            pegs.orders.remove(order)
            pegs.index(order).discard(order)

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        if order.is_pegged():
            self._add(book, order)

    def on_quote_change(self, book: OrderBook) -> None:
        pegs = self._pegs[book.locate]
        if not pegs.orders:
            del self._pegs[book.locate]
            self.state.cascade.unwatch(book, self)
            return
        was, market = pegs.market, PegMarket(book)
        if was is None or was.lower != market.lower or was.upper != market.upper:
            affected = list(pegs.orders)
        else:
            affected = pegs.to_check
            affected += pegs.bids.affected(was, market) + pegs.asks.affected(was, market)
        pegs.market, pegs.to_check = market, []
        if affected:
            self._take_off(book, pegs, market, set(affected))

    def has_queued(self, book: OrderBook) -> bool:
        queue = self._pegs[book.locate].queue
        while queue and not _still_waits(*queue[0]):
            queue.popleft()
        return len(queue) > 0

    def enter_queued(self, book: OrderBook) -> None:
        continuous.enter_again(self.state, book, self._pegs[book.locate].queue.popleft()[1])

    def on_state_change(self, book: OrderBook, was: State) -> None:
        self._cancel_all(book, CancelReason.PAUSED)

    def before_cross(self, book: OrderBook, orders: CrossBook) -> None:
        """They will have expired by the Closing Cross, so its indicators leave them out."""
        for order in self._pegs[book.locate].orders if book.locate in self._pegs else ():
            if order.level is not None:
                orders.leave_out(order)

    def before_close(self) -> None:
        for locate in sorted(self._pegs):
            self._cancel_all(self.state.books.by_locate[locate], CancelReason.EXPIRED)

    def save(self) -> Any:
        queued = [each for _, pegs in sorted(self._pegs.items()) for each in pegs.queue]
        return [[order.account(), order.id] for ref, order in queued if _still_waits(ref, order)]

    def load(self, saved: Any) -> None:
        for account, id in saved:
            order = self.state.members.open_order(account, id)
            self._pegs[order.locate].queue.append((order.ref, order))
            self.state.cascade.carry_over(self.state.books.of(order), self)

    def _add(self, book: OrderBook, order: BookOrder) -> None:
        if book.locate not in self._pegs:
            self._pegs[book.locate] = _SymbolPegs()
            self.state.cascade.watch(book, self)
        self._pegs[book.locate].orders.add(order)

    def _take_off(
        self, book: OrderBook, pegs: _SymbolPegs, market: PegMarket, affected: set[BookOrder]
    ) -> None:
        stale = []
        for order in affected:
            if order.level is None:
                continue
            if market.price(order) == order.price:
                pegs.index(order).put(order, market)
            else:
                stale.append(order)
        for order in sorted(stale, key=priority):
            if market.price(order) == NO_PRICE:
                self._cancel_without_price(book, order, market)
            else:
                pegs.index(order).discard(order)
                ops.remove_from_book(self.state, book, order, order.open)
                pegs.queue.append((order.ref, order))

    def _cancel_without_price(self, book: OrderBook, order: BookOrder, market: PegMarket) -> None:
        cause = _why_no_price(market, order.side, order.terms.peg)
        detail = CancelDetail(cause, bound=market.followed(order.side, order.terms.peg))
        ops.cancel(self.state, book, order, CancelReason.NO_QUOTE, detail)

    def _cancel_all(self, book: OrderBook, reason: CancelReason) -> None:
        if book.locate in self._pegs:
            for order in sorted(self._pegs[book.locate].orders, key=lambda each: each.ref):
                ops.cancel(self.state, book, order, reason, CancelDetail(Cause.PEG))


def _still_waits(ref: int, order: BookOrder) -> bool:
    """A queued peg may since have been cancelled, or replaced and so have entered already."""
    return order.open > 0 and order.ref == ref


def _why_no_price(market: PegMarket, side: Side, peg: Peg) -> Cause:
    if market.followed(side, peg) != NO_PRICE:
        return Cause.NO_PRICE_LEFT
    return Cause.QUOTE_CROSSED if market.is_crossed else Cause.NO_NBBO
