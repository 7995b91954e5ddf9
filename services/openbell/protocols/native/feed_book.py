"""One symbol's displayed book and status, as a subscriber rebuilds them from the protobuf feed."""

import bisect
from collections.abc import Iterator
from copy import copy
from functools import lru_cache
from typing import NamedTuple

from openbell.domain.prices import NO_PRICE, ROUND_LOT, parse_price
from openbell.domain.terms import Session, Side, State
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.feed_pb2 import Quote, Sale, Update
from openbell.wire.v1.status_pb2 import AuctionCollar, Bands, Imbalance


class FeedOrder(NamedTuple):
    """`size` is the shares that it displays."""

    ref: int
    side: Side
    price: int
    size: int
    flash: bool


class FeedSide:
    """The shares and the orders at each price. Flashed orders are no part of it."""

    def __init__(self, side: Side) -> None:
        self.levels: dict[int, tuple[int, int]] = {}  # The shares, and the number of orders.
        self.queues: dict[int, dict[int, FeedOrder]] = {}  # By price and ref, oldest first.
        self._best_is_highest = side is Side.BUY
        self._prices: list[int] = []  # Lowest first.

    def prices(self) -> Iterator[int]:
        """Best first."""
        return reversed(self._prices) if self._best_is_highest else iter(self._prices)

    def change(self, order: FeedOrder, shares: int) -> None:
        """`order` is as it now stands, after it has gained or lost these shares."""
        price = order.price
        if price not in self.levels:
            bisect.insort(self._prices, price)
            self.levels[price], self.queues[price] = (0, 0), {}
        queue = self.queues[price]
        if order.size:
            queue[order.ref] = order
        else:
            del queue[order.ref]
        self.levels[price] = (self.levels[price][0] + shares, len(queue))
        if not queue:
            del self.levels[price], self.queues[price]
            del self._prices[bisect.bisect_left(self._prices, price)]


class FeedBook:
    """Give it a symbol's snapshot and then its live updates. A new snapshot needs a new book."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.complete = False  # Whether the snapshot has ended.
        self.seq = 0
        self.time = 0
        self.orders: dict[int, FeedOrder] = {}  # By ref, oldest first.
        self.sides = {Side.BUY: FeedSide(Side.BUY), Side.SELL: FeedSide(Side.SELL)}
        self.quote = Quote()
        self.state = State.TRADING
        self.session = Session.CLOSED
        self.last_sale = NO_PRICE  # After the snapshot, other markets' trades do not move it.
        self.last_trade: Sale | None = None  # This exchange's last today, unless it was broken.
        self.last_trade_time = 0
        self.round_lot = ROUND_LOT
        self.short_sale_test = False
        self.limit_state = Side.NONE
        self.bands: Bands | None = None
        self.auction_collar: AuctionCollar | None = None
        self.imbalance: Imbalance | None = None

    def apply(self, update: Update) -> list[FeedOrder]:
        """Returns the orders that it changed, as they are now. One that is gone has size 0.

        Raises BadFrame if an update was missed. The book is then of no more use.
        """
        if self.complete and update.seq != self.seq + 1:
            raise BadFrame(f"update {update.seq} of {self.symbol} came after update {self.seq}")
        self.seq, self.time = update.seq, update.time_ns
        kind = update.WhichOneof("kind")
        if kind == "added":
            new = update.added
            order = FeedOrder(new.ref, Side(new.side), price_of(new.price), new.size, new.flash)
            return [self._add(order)]
        if kind == "reduced":
            return [self._reduce(update.reduced.ref, update.reduced.size)]
        if kind == "sale":
            sale = update.sale
            self.last_sale = price_of(sale.price)
            self.last_trade, self.last_trade_time = copy(sale), update.time_ns
            return [self._reduce(ref, sale.size) for ref in (sale.buy_ref, sale.sell_ref) if ref]
        if kind == "flash_ended":
            return [self._end_flash(update.flash_ended.ref)]
        self._note(kind, update)
        return []

    def by_priority(self, side: Side) -> list[FeedOrder]:
        """Best price first, and oldest first at a price. Flashed orders are included."""
        orders = [order for order in self.orders.values() if order.side is side]
        return sorted(orders, key=lambda order: order.price, reverse=side is Side.BUY)

    def _order(self, ref: int) -> FeedOrder:
        if ref not in self.orders:
            raise BadFrame(f"order {ref} is not in the book of {self.symbol}")
        return self.orders[ref]

    def _add(self, order: FeedOrder) -> FeedOrder:
        self.orders[order.ref] = order
        if not order.flash:
            self.sides[order.side].change(order, order.size)
        return order

    def _end_flash(self, ref: int) -> FeedOrder:
        """The order keeps its place, ahead of any that came while it was flashed."""
        order = self._add(self._order(ref)._replace(flash=False))
        queues = self.sides[order.side].queues
        queues[order.price] = dict(sorted(queues[order.price].items()))
        return order

    def _reduce(self, ref: int, shares: int) -> FeedOrder:
        _, side, price, size, flash = self._order(ref)
        order = self.orders[ref] = FeedOrder(ref, side, price, size - shares, flash)
        if not order.size:
            del self.orders[ref]
        if not flash:
            self.sides[side].change(order, -shares)
        return order

    def _note(self, kind: str | None, update: Update) -> None:
        # Messages are copied, since one that is kept would keep its whole frame in memory.
        if kind == "quote":
            self.quote = copy(update.quote)
        elif kind == "snapshot_end":
            end = update.snapshot_end
            self.complete, self.last_sale = True, price_of(end.last_sale)
            if end.HasField("last_trade"):
                self.last_trade, self.last_trade_time = copy(end.last_trade), end.last_trade_ns
        elif kind == "broken":
            self.last_sale = price_of(update.broken.last_sale)
            if self.last_trade is not None and self.last_trade.match == update.broken.match:
                self.last_trade = None
        elif kind == "imbalance":
            self.imbalance = copy(update.imbalance)
        elif kind == "bands":
            self._set_bands(copy(update.bands) if update.bands.upper else None)
        elif kind == "limit_state":
            self.limit_state = Side(update.limit_state.side)
        elif kind == "auction_collar":
            self.auction_collar = copy(update.auction_collar)
        elif kind == "short_sale_test":
            self.short_sale_test = update.short_sale_test.active
        elif kind == "round_lot":
            self.round_lot = update.round_lot.size
        elif kind == "state":
            self.state, self.imbalance, self.auction_collar = State(update.state.state), None, None
            if self.state is not State.TRADING:
                self._set_bands(None)
        elif kind == "session":
            self._set_session(Session(update.session.session))

    def _set_bands(self, bands: Bands | None) -> None:
        self.bands = bands
        if bands is None:
            self.limit_state = Side.NONE

    def _set_session(self, session: Session) -> None:
        if self.session is Session.CLOSED and session is not Session.CLOSED:
            self.last_sale, self.last_trade = NO_PRICE, None
        self.session, self.imbalance = session, None
        if session is not Session.REGULAR:
            self._set_bands(None)
        if session is Session.CLOSED:
            self.auction_collar = None


@lru_cache(maxsize=1 << 14)
def price_of(text: str) -> int:
    """A price as the feed spells it. An empty one is NO_PRICE."""
    return parse_price(text) if text else NO_PRICE
