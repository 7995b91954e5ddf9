"""The Opening, Halt and Closing Cross: auctions in which every trade is at one price.

`cross_book.py` gathers the orders, and `cross_price.py` picks the price. Each side is then put in
priority order, and the two are paired off. A waiting order that is not filled is cancelled, and an
order on the book stays there.
"""

from openbell.domain.events import CancelDetail, Crossed, ImbalanceIndicator
from openbell.domain.prices import BPS, MAX_PRICE, NO_PRICE
from openbell.domain.terms import IMBALANCE_ONLY, CancelReason, Cause, Cross, Side
from openbell.matching.auctions.cross_book import CrossBook, Interest, waiting_for
from openbell.matching.auctions.cross_price import CrossPrice, PriceRange, find
from openbell.matching.book import prefetch
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops, reserve
from openbell.matching.state import EngineState


def gather(state: EngineState, book: OrderBook, cross: Cross) -> CrossBook:
    orders = CrossBook(book, cross)
    for rule in state.rules.hooks.before_cross:
        rule.before_cross(book, orders)
    return orders


def price_of(state: EngineState, book: OrderBook, orders: CrossBook) -> CrossPrice:
    buys, sells = orders.depth()
    return find(buys, sells, _price_range(state, book, orders.cross), orders.imbalance_only())


def indicate(
    state: EngineState, book: OrderBook, cross: Cross, early: bool = False
) -> ImbalanceIndicator:
    """Publish the cross as it would run now, with the shares counted at the reference price."""
    orders, allowed = gather(state, book, cross), _price_range(state, book, cross)
    (buys, sells), offsetting = orders.depth(), orders.imbalance_only()
    found = find(buys, sells, allowed, offsetting)
    counted, far, reference = found, NO_PRICE, NO_PRICE
    if cross is not Cross.HALT:
        own_buys, own_sells = orders.own_depth()
        far = find(own_buys, own_sells, allowed, offsetting).price
        bid, ask = book.quote(Side.BUY), book.quote(Side.SELL)
        within_quote = PriceRange(allowed.twice_reference, bid, ask or MAX_PRICE)
        if state.settings.revision > 1:
            counted = find(buys, sells, within_quote, offsetting)
            reference = counted.price
        elif bid != NO_PRICE and ask != NO_PRICE:  # Revision 1 counted at the near price.
            reference = find(buys, sells, within_quote).price
    shares = counted.paired, counted.imbalance, counted.side
    event = ImbalanceIndicator(state.now, book.symbol, cross, found.price, *shares, far, reference)
    if early:
        event.price, event.far_price, event.early = NO_PRICE, NO_PRICE, True
    publish(state, book, event)
    return event


def publish(state: EngineState, book: OrderBook, event: ImbalanceIndicator) -> None:
    state.events.append(event)
    for rule in state.rules.hooks.on_indicator:
        rule.on_indicator(book, event)


def skips_idle_books(state: EngineState) -> bool:
    """Whether the market is too large to publish an indicator for a symbol with nothing to pair."""
    symbols = len(state.books.by_locate) * state.shard.count
    return state.settings.revision >= 2 and symbols > state.settings.idle_indicators_up_to


def run(state: EngineState, book: OrderBook, cross: Cross) -> int:
    """Pair the two sides off at one price, which it returns, and cancel what only waited."""
    orders = gather(state, book, cross)
    found = price_of(state, book, orders)
    crossed = Crossed(state.now, book.symbol, cross, found.price, found.paired)
    state.events.append(crossed)
    if found.paired:
        buys = orders.in_priority(Side.BUY, found.price)
        sells = orders.in_priority(Side.SELL, found.price)
        for order in orders.waiting:
            ops.unindex(book, order)
        pair_off(state, book, crossed, buys, sells)
    left_over = CancelDetail(Cause.LEFT_BY_CROSS, found.price)
    for order in orders.waiting:
        if order.open:
            reason, detail = CancelReason.UNFILLED, left_over
            if order.terms.short_sale and not order.has(IMBALANCE_ONLY):
                floor = orders.limit_of(order)
                if floor != order.price and floor > found.price:
                    detail = CancelDetail(Cause.SHORT_SALE_TEST, found.price, floor)
            if 0 < order.terms.ceiling < found.price and order.accepts(found.price):
                detail = CancelDetail(Cause.CASH_LIMIT, found.price, order.terms.ceiling)
                reason = CancelReason.CASH_LIMIT
            ops.cancel(state, book, order, reason, detail)
    reserve.replenish(state, book)
    return found.price


def call_off(state: EngineState, book: OrderBook, cross: Cross) -> None:
    """For a symbol that is not trading when its cross is due."""
    state.events.append(Crossed(state.now, book.symbol, cross, NO_PRICE, 0, Cause.NOT_TRADING))
    for order in waiting_for(book, cross):
        ops.cancel(state, book, order, CancelReason.UNFILLED, CancelDetail(Cause.NOT_TRADING))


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
        size = min(buy.size, sell.size, left)  # Not all of an imbalance-only order may count.
        ops.trade(state, book, buy.slot, sell.slot, size, crossed.price, Side.NONE, crossed.cross)
        left -= size
        buy.size -= size
        sell.size -= size
        if buy.size == 0:
            buys.pop()
        if sell.size == 0:
            sells.pop()


def _price_range(state: EngineState, book: OrderBook, cross: Cross) -> PriceRange:
    if cross is Cross.HALT and book.auction_reference != NO_PRICE:
        return PriceRange(2 * book.auction_reference)
    bid, ask = book.quote(Side.BUY), book.quote(Side.SELL)
    if cross is Cross.HALT or bid == NO_PRICE or ask == NO_PRICE:
        return PriceRange(2 * (book.last_execution or book.prior_close))
    margin = (bid + ask) * state.settings.cross_bound_bps // (2 * BPS)
    if state.day.has_timetable:
        margin = max(margin, state.settings.cross_bound_amount)
    return PriceRange(bid + ask, bid - margin, ask + margin)
