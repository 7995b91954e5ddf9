"""The Opening, Halt and Closing Cross: auctions in which every trade is at one price.

The orders on the book take part, with those that wait beside it for this cross. `cross_price.py`
picks the price. Each side is then put in priority order, and the two are paired off. A waiting
order that is not filled is cancelled, and an order on the book stays there.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.events import CancelDetail, Crossed, ImbalanceIndicator
from openbell.domain.prices import BPS, MAX_PRICE, NO_PRICE
from openbell.domain.terms import CancelReason, Cause, Cross, Side
from openbell.matching.auctions.cross_price import PriceRange, find
from openbell.matching.book import prefetch
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder, Slot
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops, reserve
from openbell.matching.state import EngineState

_BEHIND_ALL_LIT: Final = 1 << 60

Depth = dict[int, int]  # Shares by limit price.


@final
@mypyc_attr(acyclic=True)
class Interest:
    """Shares in a cross: a slot on the book, or part of an order that waits beside it."""

    def __init__(self, slot: Slot, size: int, dark: bool = False) -> None:
        self.slot = slot
        self.size = size
        self.rank = slot.ref + (_BEHIND_ALL_LIT if dark else 0)  # Among those at one price.


def indicate(state: EngineState, book: OrderBook, cross: Cross) -> None:
    """Publish the cross as it would run now, with the shares counted at the reference price."""
    waiting, allowed = _waiting_for(book, cross), _price_range(state, book, cross)
    buys, sells = _depth(book, waiting)
    found = find(buys, sells, allowed)
    counted, far, reference = found, NO_PRICE, NO_PRICE
    if cross is not Cross.HALT:
        own = list((book.on_open if cross is Cross.OPEN else book.on_close).values())
        own_buys, own_sells = _add({}, {}, own)
        far = find(own_buys, own_sells, allowed).price
        bid, ask = book.quote(Side.BUY), book.quote(Side.SELL)
        within_quote = PriceRange(allowed.twice_reference, bid, ask or MAX_PRICE)
        if state.settings.revision > 1:
            counted = find(buys, sells, within_quote)
            reference = counted.price
        elif bid != NO_PRICE and ask != NO_PRICE:  # Revision 1 counted at the near price.
            reference = find(buys, sells, within_quote).price
    shares = counted.paired, counted.imbalance, counted.side
    event = ImbalanceIndicator(state.now, book.symbol, cross, found.price, *shares, far, reference)
    state.events.append(event)


def run(state: EngineState, book: OrderBook, cross: Cross) -> int:
    """Pair the two sides off at one price, which it returns, and cancel what only waited."""
    waiting = _waiting_for(book, cross)
    bid_for, offered = _depth(book, waiting)
    found = find(bid_for, offered, _price_range(state, book, cross))
    crossed = Crossed(state.now, book.symbol, cross, found.price, found.paired)
    state.events.append(crossed)
    if found.paired:
        buys = _in_priority(book, Side.BUY, waiting, found.price)
        sells = _in_priority(book, Side.SELL, waiting, found.price)
        for order in waiting:
            ops.unindex(book, order)
        pair_off(state, book, crossed, buys, sells)
    _cancel_unfilled(state, book, waiting, CancelDetail(Cause.LEFT_BY_CROSS, found.price))
    reserve.replenish(state, book)
    return found.price


def call_off(state: EngineState, book: OrderBook, cross: Cross) -> None:
    """For a symbol that is not trading when its cross is due."""
    state.events.append(Crossed(state.now, book.symbol, cross, NO_PRICE, 0, Cause.NOT_TRADING))
    _cancel_unfilled(state, book, _waiting_for(book, cross), CancelDetail(Cause.NOT_TRADING))


def pair_off(
    state: EngineState,
    book: OrderBook,
    crossed: Crossed,
    buys: list[Interest],
    sells: list[Interest],
) -> None:
    """Empties both lists as it goes, so that each entry is freed while it is still in the cache."""
    buys.reverse()
    sells.reverse()
    left, trades = crossed.size, 0
    while left:
        if trades % prefetch.AT_ONCE == 0:
            for side in (buys, sells):
                prefetch.orders([each.slot.owner() for each in side[-prefetch.AT_ONCE :]])
        trades += 1
        buy, sell = buys[-1], sells[-1]
        size = min(buy.size, sell.size)
        assert size <= left
        ops.trade(state, book, buy.slot, sell.slot, size, crossed.price, Side.NONE, crossed.cross)
        left -= size
        buy.size -= size
        sell.size -= size
        if buy.size == 0:
            buys.pop()
        if sell.size == 0:
            sells.pop()


def _waiting_for(book: OrderBook, cross: Cross) -> list[BookOrder]:
    """Oldest first. A pause that the close cuts short hands its orders to the Closing Cross."""
    if cross is Cross.OPEN:
        return list(book.on_open.values())
    waiting = list(book.on_reopening.values())
    if cross is Cross.CLOSE:
        on_close = list(book.on_close.values())
        return sorted(waiting + on_close, key=lambda order: order.ref) if waiting else on_close
    return waiting


def _cancel_unfilled(
    state: EngineState, book: OrderBook, waiting: list[BookOrder], detail: CancelDetail
) -> None:
    for order in waiting:
        if order.open:
            ops.cancel(state, book, order, CancelReason.UNFILLED, detail)


def _price_range(state: EngineState, book: OrderBook, cross: Cross) -> PriceRange:
    bid, ask = book.quote(Side.BUY), book.quote(Side.SELL)
    if cross is Cross.HALT or bid == NO_PRICE or ask == NO_PRICE:
        return PriceRange(2 * (book.last_execution or book.prior_close))
    margin = (bid + ask) * state.settings.cross_bound_bps // (2 * BPS)
    return PriceRange(bid + ask, bid - margin, ask + margin)


def _depth(book: OrderBook, waiting: list[BookOrder]) -> tuple[Depth, Depth]:
    buys = {level.price: level.shares for level in book.bids.levels}
    return _add(buys, {level.price: level.shares for level in book.asks.levels}, waiting)


def _add(buys: Depth, sells: Depth, orders: list[BookOrder]) -> tuple[Depth, Depth]:
    for order in orders:
        depth = buys if order.side is Side.BUY else sells
        depth[order.price] = depth.get(order.price, 0) + order.open
    return buys, sells


def _in_priority(
    book: OrderBook, side: Side, waiting: list[BookOrder], price: int
) -> list[Interest]:
    """Market orders by time, and then book priority."""
    by_limit: dict[int, list[Interest]] = {}
    for slot in book.book_side(side).slots(price):
        queued = Interest(slot, slot.queued, slot.display is Visibility.DARK)
        by_limit.setdefault(slot.price_now(), []).append(queued)
    for order in waiting:
        if order.side is side and order.accepts(price):
            queue = by_limit.setdefault(order.price, [])
            lit = order.display_size()
            if lit:
                queue.append(Interest(order, lit))
            if lit < order.open:
                queue.append(Interest(order, order.open - lit, True))
    interest = by_limit.pop(NO_PRICE, [])
    for limit in sorted(by_limit, reverse=side is Side.BUY):
        interest += sorted(by_limit[limit], key=lambda each: each.rank)
    return interest
